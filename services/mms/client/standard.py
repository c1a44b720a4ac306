"""The names that IEC 61850-7-2 to 7-4 give to the values of enumerations, for a server that shows no SCL file."""

from ied.models.data.enums import Behaviour, ControlModel, Health, Originator, SclEnum


def _literals(kind: type[SclEnum]) -> dict[int, str]:
    return {each.value: each.literal for each in kind}


def _numbered(names: str, start: int = 0) -> dict[int, str]:
    return dict(enumerate(names.split(), start))


UNITS = {
    **_numbered("m kg s A K mol cd deg rad sr", 2),
    **_numbered("Gy Bq °C Sv F C S H V ohm J N Hz lx Lm Wb T W Pa", 21),
    **_numbered("m² m³ m/s m/s² m³/s m/m³ M kg/m³ m²/s W/m·K J/K ppm 1/s rad/s", 41),
    **_numbered("VA W VAr phi cos(phi) Vs V² As A² A²t VAh Wh VArh V/Hz Hz/s char char/s kgm² dB J/Wh W/s l/s dBm", 61),
    84: "h",
    85: "min",
}
MULTIPLIERS = {
    -24: "y", -21: "z", -18: "a", -15: "f", -12: "p", -9: "n", -6: "µ", -3: "m", -2: "c", -1: "d", 0: "",
    1: "da", 2: "h", 3: "k", 6: "M", 9: "G", 12: "T", 15: "P", 18: "E", 21: "Z", 24: "Y",
}  # fmt: skip
ADD_CAUSES = _numbered(
    """unknown not-supported blocked-by-switching-hierarchy select-failed invalid-position position-reached
    parameter-change-in-execution step-limit blocked-by-mode blocked-by-process blocked-by-interlocking
    blocked-by-synchrocheck command-already-in-execution blocked-by-health 1-of-n-control abortion-by-cancel
    time-limit-over abortion-by-trip object-not-selected object-already-selected no-access-authority
    ended-with-overshoot abortion-due-to-deviation abortion-by-communication-loss blocked-by-command none
    inconsistent-parameters locked-by-other-client"""
)
_PHASE_DIRECTION = _numbered("unknown forward backward")
_RANGE = _numbered("normal high low high-high low-low")

BY_ATTRIBUTE = {
    "ctlModel": _literals(ControlModel),
    "orCat": _literals(Originator),
    "sboClass": _numbered("operate-once operate-many"),
    "SIUnit": {1: "none", **UNITS},
    "multiplier": MULTIPLIERS,
    "dirGeneral": _numbered("unknown forward backward both"),
    **dict.fromkeys(("dirPhsA", "dirPhsB", "dirPhsC", "dirNeut"), _PHASE_DIRECTION),
    **dict.fromkeys(("range", "rangeAng"), _RANGE),
    "seqT": _numbered("pos-neg-zero dir-quad-zero"),
    "sev": _numbered("unknown critical major minor warning"),
    "cmdQual": _numbered("pulse persistent"),
}
"""The common data classes fix these, so no file is fetched for them."""

BY_OBJECT = {
    **dict.fromkeys(("Mod", "Beh"), _literals(Behaviour)),
    **dict.fromkeys(("Health", "PhyHealth", "EEHealth"), _literals(Health)),
    "CBOpCap": dict(enumerate(("None", "Open", "Close-Open", "Open-Close-Open", "Close-Open-Close-Open"), 1)),
    "SwOpCap": dict(enumerate(("None", "Open", "Close", "Open and Close"), 1)),
    "SwTyp": dict(enumerate(("Load Break", "Disconnector", "Earthing Switch", "High Speed Earthing Switch"), 1)),
    "DirMod": _numbered("NonDirectional Forward Reverse", 1),
}
"""For the stVal, setVal, subVal and ctlVal of these data objects."""
