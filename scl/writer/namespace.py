"""Which of our data objects IEC 61850-7-4 defines. The others are marked as extensions."""

EXTENSIONS = "transformer-ied:2026A"

_COMMON = ("Mod", "Beh", "Health", "NamPlt", "Blk")
_STANDARD = {
    "ATCC": (
        "Auto BlkVHi BlkVLo BndCtr BndWid CtlDlTmms CtlV EndPosL EndPosR LTCBlkAHi LTCBlkVHi LTCBlkVLo "
        "LimLodA LodA RnbkRV TapChg TapOpErr TapOpL TapOpR TapPos TmDlChr "
        "CircA ErrPar LDC LDCR LDCX LDCZ ParOp ParTrfMod PhAng VRed1 VRed2 VRed3"
    ),
    "CCGR": "PmpAlm",
    "CILO": "EnaCls EnaOpn",
    "CSWI": "OpCls OpOpn Pos",
    "GAPC": "Op Str Auto",
    "GGIO": "Alm1 AnIn1 DPCSO1 Ind1 Ind2 IntIn1",
    "LGOS": "ConfRevNum GoCBRef LastStNum NdsCom RxConfRevNum SimSt St",
    "LLN0": "Loc LocSta",
    "LPHD": "NumPwrUp OutOv PhyHealth PhyNam Proxy Sim",
    "LSVS": "ConfRevNum NdsCom RxConfRevNum SimSt St SvCBRef",
    "MMXU": "A Hz PPV PhV TotPF TotVA TotVAr TotW VAr W",
    "PDIF": "DifAClc HiSet LoSet MinOpTmms Op RstA Str",
    "PHAR": "HaRst PhStr Str",
    "PIOC": "Op Str StrVal",
    "PSCH": "CrdTmms Op RxBlk1",
    "PTOC": "DirMod Op OpDlTmms RsDlTmms Str StrVal TmACrv TmMult TypRsCrv",
    "PTOF": "BlkV BlkVal Op OpDlTmms Str StrVal",
    "PTRC": "Op OpCntRs Str Tr TrPlsTmms",
    "PTTR": "AlmThm AlmVal ConsTms Op Tmp TmpMax",
    "PTUF": "BlkV BlkVal Op OpDlTmms Str StrVal",
    "PVOC": "Op OpDlTmms RsDlTmms Str TmACrv TmMult TypRsCrv",
    "RBRF": "DetValA FailTmms OpEx OpIn Str TPTrTmms",
    "RDIR": "BlkValA BlkValV ChrAng Dir PolQty",
    "RDRE": "FltNum MaxNumRcd MemUsed PreTmms PstTmms RcdMade RcdStr RcdTrg",
    "RMXU": "ALoc",
    "SIML": "GasFlwTr GasInsAlm InsAlm InsLevMax InsLevMin InsTr",
    "STMP": "Alm",
    "TCTR": "ARtg AmpSv HzRtg",
    "TVTR": "FuFail HzRtg VRtg VolSv",
    "XCBR": "BlkCls BlkOpn CBTmms Loc OpCnt Pos",
    "XSWI": "BlkCls BlkOpn Loc OpCnt Pos SwTyp",
    "YLTC": "EndPosL EndPosR OpCnt TapChg TapPos",
    "YPTR": "VARtg",
}


def is_extension(ln_class: str, name: str) -> bool:
    return name not in _COMMON and name not in _STANDARD.get(ln_class, "").split()
