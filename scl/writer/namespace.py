"""Which of our data objects IEC 61850-7-4 defines. The others are marked as extensions."""

EXTENSIONS = "transformer-ied:2026A"

_COMMON = ("Mod", "Beh", "Health", "NamPlt", "Blk")
_STANDARD = {
    "ATCC": (
        "Auto BlkVHi BlkVLo BndCtr BndWid CtlDlTmms CtlV EndPosL EndPosR LTCBlkAHi LTCBlkVHi LTCBlkVLo "
        "LimLodA LodA RnbkRV TapChg TapOpErr TapOpL TapOpR TapPos TmDlChr "
        "CircA ErrPar LDC LDCR LDCX LDCZ ParOp ParTrfMod PhAng VRed1 VRed2 VRed3"
    ),
    "CALH": "GrAlm GrWrn",
    "CCGR": "CECtl PmpAlm",
    "CILO": "EnaCls EnaOpn",
    "CSWI": "OpCls OpOpn Pos",
    "GAPC": "Op Str Auto",
    "GGIO": "Alm1 AnIn1 DPCSO1 Ind1 Ind2 IntIn1",
    "LGOS": "ConfRevNum GoCBRef LastStNum NdsCom RxConfRevNum SimSt St",
    "LLN0": "Loc LocSta",
    "LPHD": "NumPwrUp OutOv PhyHealth PhyNam Proxy Sim",
    "LSVS": "ConfRevNum NdsCom RxConfRevNum SimSt St SvCBRef",
    "MHAI": "ThdA ThdPhV",
    "MMXU": "A Hz PPV PhV TotPF TotVA TotVAr TotW VAr W",
    "MSQI": "SeqA SeqV",
    "PDIF": "DifAClc HiSet LoSet MinOpTmms Op RstA Str",
    "PDIS": "DirMod GndStr K0Fact K0FactAng LinAng Op OpDlTmms PhStr PoRch RisGndRch RisPhRch Str",
    "PFRC": "BlkV BlkVal Op OpDlTmms Str StrVal",
    "PHAR": "HaRst PhStr Str",
    "PIOC": "Op Str StrVal",
    "PSCH": "CrdTmms Op RxBlk1",
    "PTOC": "DirMod Op OpDlTmms RsDlTmms Str StrVal TmACrv TmMult TypRsCrv",
    "PTOF": "BlkV BlkVal Op OpDlTmms Str StrVal",
    "PTOV": "Op OpDlTmms Str StrVal",
    "PTRC": "Op OpCntRs Str Tr TrPlsTmms",
    "PTTR": "AlmThm AlmVal ConsTms ConsTms1 ConsTms2 Op Tmp TmpMax TmpRl",
    "PTUF": "BlkV BlkVal Op OpDlTmms Str StrVal",
    "PTUV": "Op OpDlTmms Str StrVal",
    "PVOC": "Op OpDlTmms RsDlTmms Str TmACrv TmMult TypRsCrv",
    "PVPH": "Op OpDlTmms Str StrVal TmMult",
    "RBRF": "DetValA FailTmms OpEx OpIn Str TPTrTmms",
    "RDIR": "BlkValA BlkValV ChrAng Dir PolQty",
    "RDRE": "FltNum MaxNumRcd MemUsed PreTmms PstTmms RcdMade RcdStr RcdTrg",
    "RMXU": "ALoc",
    "SIML": (
        "GasFlwTr GasInsAlm InsAlm InsLevMax InsLevMin InsTr "
        "H2Alm H2Wrn MstAlm MstWrn H2O H2ppm COppm CO2ppm CH4ppm C2H2ppm C2H4ppm C2H6ppm CmbuGas"
    ),
    "STMP": "Alm AlmSet Tmp",
    "SLTC": "AbrPrt MotDrvA Torq",
    "SPDC": "AcuPaDsch AppPaDsch PaDschAlm",
    "TCTR": "ARtg AmpSv HzRtg Rat",
    "TVTR": "FuFail HzRtg Rat VRtg VolSv",
    "XCBR": "BlkCls BlkOpn CBTmms Loc OpCnt Pos",
    "XSWI": "BlkCls BlkOpn Loc OpCnt Pos SwTyp",
    "YLTC": "EndPosL EndPosR OpCnt TapChg TapPos",
    "YPTR": "VARtg",
}


def is_extension(ln_class: str, name: str) -> bool:
    return name not in _COMMON and name not in _STANDARD.get(ln_class, "").split()
