"""The methods that are only settings of the standard nodes, so that `--set` can vary them."""

from collections.abc import Mapping

from ied.methods.method import VOLTAGES, Method, Settings

RESTRAINED = "restrained PDIF"
INRUSH = "PHAR for inrush"
OVEREXCITATION = "PHAR for overexcitation"
NEGATIVE = "negative-sequence PDIF"
PLAIN: Mapping[str, Settings] = {
    RESTRAINED: {
        "SubCycEna": False,
        "HaRstMod": "none",
        "OvExEna": False,
        "WavRstMod": "none",
        "VolMod": "none",
        "ClsTmms": 0,
    },
    INRUSH: {"HaBlkMod": "single", "DcBlkEna": False, "GapBlkEna": False, "WavBlkMod": "none"},
    OVEREXCITATION: {"HaBlkMod": "single"},
}
"""The settings that a method starts from, where the file has them, so that it does not mix with the file's own method.
"""
_NO_HARMONICS = {"HaBlkMod": "none"}


def _blocking(description: str, **settings: object) -> Method:
    return Method(description, {INRUSH: settings})


def _shape(description: str, check: str) -> Method:
    return _blocking(description, HaBlkMod="none", WavBlkMod=check)


def _instead(description: str, **settings: object) -> Method:
    """A method whose restrained stage deals with inrush by itself."""
    needs = (VOLTAGES,) if "VolMod" in settings else ()
    return Method(description, {RESTRAINED: settings, INRUSH: _NO_HARMONICS}, needs=needs)


def _restraint(description: str, harmonics: str, **settings: object) -> Method:
    """A method of harmonic restraint. Harmonics that restrain do not also block."""
    blocks = (INRUSH,) if harmonics == "even" else (INRUSH, OVEREXCITATION)
    restrained = {"HaRstMod": harmonics, **settings}
    return Method(description, {RESTRAINED: restrained, **dict.fromkeys(blocks, _NO_HARMONICS)})


METHODS: dict[str, Method] = {
    "default": Method("The settings as they stand"),
    "classical": Method("The default without its sub-cycle element", {RESTRAINED: {"SubCycEna": False}}),
    "second-harmonic": _blocking("Second-harmonic blocking, each system by itself", BlkMod="independent"),
    "cross-blocking": _blocking("Second harmonic in one system blocks all three", BlkMod="common"),
    "timed-cross-blocking": _blocking("It blocks all three for a time, and then its own", BlkMod="timed"),
    "composite": _blocking("The three systems' second harmonics, added, block each", BlkMod="composite-sum"),
    "fourth-harmonic": _blocking("The second or the fourth harmonic blocks", HaBlkMod="second-or-fourth"),
    "summed-harmonics": _blocking("The second and fourth harmonics, added, block", HaBlkMod="second-plus-fourth"),
    "sharp-glassburn": _blocking(
        "The second harmonic blocks, the third and fourth release", HaBlkMod="sharp-glassburn"
    ),
    "dc-ratio": _blocking("One-sided current blocks", HaBlkMod="none", DcBlkEna=True),
    "gap": _blocking("A pause of a quarter cycle blocks", HaBlkMod="none", GapBlkEna=True),
    "peak-spacing": _shape("Peaks must come every half cycle", "peak-spacing"),
    "rectified-harmonic": _shape("The rectified current must be rich in second harmonic", "rectified-harmonic"),
    "rectified-polarity": _shape("The rectified current's mean must outweigh its fundamental", "rectified-polarity"),
    "both-half-cycles": _shape("Each polarity must pass a threshold", "both-half-cycles"),
    "half-cycle-restraint": _restraint(
        "Each polarity must overcome the curve and the even harmonics", "even", WavRstMod="each-half-cycle"
    ),
    "asymmetry-restraint": _instead("The difference between the polarities restrains", WavRstMod="asymmetry"),
    "even-harmonic-restraint": _restraint("The second and fourth harmonics restrain", "even"),
    "all-harmonic-restraint": _restraint("The second to fifth harmonics restrain", "all"),
    "harmonic-dc-restraint": _restraint("The second to fifth harmonics and DC restrain", "all", WavRstMod="dc"),
    "second-fifth-restraint": _restraint("The second and fifth harmonics restrain", "second-and-fifth"),
    "common-harmonic-restraint": _restraint("All systems' second and fifth harmonics restrain each", "common"),
    "combined": Method(
        "Even harmonics restrain; the fifth harmonic and one-sided current block",
        {
            RESTRAINED: {"HaRstMod": "even"},
            INRUSH: {"HaBlkMod": "none", "DcBlkEna": True, "BlkMod": "independent"},
        },
    ),
    "combined-blocking": _blocking(
        "The second, fourth and fifth harmonics and one-sided current block",
        HaBlkMod="second-or-fourth",
        DcBlkEna=True,
        BlkMod="independent",
    ),
    "third-harmonic": Method("The third harmonic blocks in place of the fifth", {OVEREXCITATION: {"HaRst": 3}}),
    "rectified": Method("Measures smoothed rectified currents", {RESTRAINED: {"MeasMod": "rectified"}}),
    "time-delay": _instead("Waits half a second for inrush to decay", MinOpTmms=500),
    "energising-pickup": _instead("Raises the pick-up for a second after energising", ClsTmms=1000),
    "voltage-supervision": _instead("A healthy voltage blocks", VolMod="supervision"),
    "voltage-restraint": _instead("The voltage restrains", VolMod="restraint"),
    "trajectory": Method(
        "Only high restraint with little differential current marks an external fault",
        {RESTRAINED: {"ExFltEna": True, "ExFltMod": "trajectory"}},
    ),
    "time-difference": Method(
        "Only through current that changes first marks an external fault",
        {RESTRAINED: {"ExFltEna": True, "ExFltMod": "time-difference"}},
    ),
    "raised-pickup": Method(
        "The fifth harmonic raises the pick-up and does not block",
        {RESTRAINED: {"OvExEna": True}, OVEREXCITATION: _NO_HARMONICS},
    ),
    "negative-sequence": Method("Adds the negative-sequence stage, for turn faults", {NEGATIVE: {"Mod": "on"}}),
}
