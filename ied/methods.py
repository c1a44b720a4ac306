"""Named methods of differential protection. Each is a set of settings, so that `--set` can vary it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from models.data.classes import principal
from models.data.tree import IedModel, LogicalNode
from models.errors import InputError
from scl.document import Document

Settings = Mapping[str, object]


@dataclass(frozen=True)
class Method:
    description: str
    settings: Mapping[str, Settings] = field(default_factory=dict)
    """By the role of a node, and then by data object."""


_RESTRAINED, _INRUSH, _OVEREXCITATION = "restrained PDIF", "PHAR for inrush", "PHAR for overexcitation"
_NEGATIVE = "negative-sequence PDIF"
_PLAIN: Mapping[str, Settings] = {
    _RESTRAINED: {
        "SubCycEna": False,
        "HaRstMod": "none",
        "OvExEna": False,
        "WavRstMod": "none",
        "VolMod": "none",
        "ClsTmms": 0,
    },
    _INRUSH: {"HaBlkMod": "single", "DcBlkEna": False, "GapBlkEna": False, "WavBlkMod": "none"},
    _OVEREXCITATION: {"HaBlkMod": "single"},
}
"""What a method starts from, where the file has it, so that it does not mix with one that the file has chosen."""
_NO_HARMONICS = {"HaBlkMod": "none"}


def _blocking(description: str, **settings: object) -> Method:
    return Method(description, {_INRUSH: settings})


def _shape(description: str, check: str) -> Method:
    return _blocking(description, HaBlkMod="none", WavBlkMod=check)


def _instead(description: str, **settings: object) -> Method:
    """The restrained stage deals with inrush by itself."""
    return Method(description, {_RESTRAINED: settings, _INRUSH: _NO_HARMONICS})


def _restraint(description: str, harmonics: str, **settings: object) -> Method:
    """Harmonics that restrain do not also block."""
    blocks = (_INRUSH,) if harmonics == "even" else (_INRUSH, _OVEREXCITATION)
    restrained = {"HaRstMod": harmonics, **settings}
    return Method(description, {_RESTRAINED: restrained, **dict.fromkeys(blocks, _NO_HARMONICS)})


METHODS: dict[str, Method] = {
    "default": Method("The settings as they stand"),
    "classical": Method("The default without its sub-cycle element", {_RESTRAINED: {"SubCycEna": False}}),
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
            _RESTRAINED: {"HaRstMod": "even"},
            _INRUSH: {"HaBlkMod": "none", "DcBlkEna": True, "BlkMod": "independent"},
        },
    ),
    "combined-blocking": _blocking(
        "The second, fourth and fifth harmonics and one-sided current block",
        HaBlkMod="second-or-fourth",
        DcBlkEna=True,
        BlkMod="independent",
    ),
    "third-harmonic": Method("The third harmonic blocks in place of the fifth", {_OVEREXCITATION: {"HaRst": 3}}),
    "rectified": Method("Measures smoothed rectified currents", {_RESTRAINED: {"MeasMod": "rectified"}}),
    "time-delay": _instead("Waits half a second for inrush to decay", MinOpTmms=500),
    "energising-pickup": _instead("Raises the pick-up for a second after energising", ClsTmms=1000),
    "voltage-supervision": _instead("A healthy voltage blocks", VolMod="supervision"),
    "voltage-restraint": _instead("The voltage restrains", VolMod="restraint"),
    "trajectory": Method(
        "Only high restraint with little differential current marks an external fault",
        {_RESTRAINED: {"ExFltEna": True, "ExFltMod": "trajectory"}},
    ),
    "time-difference": Method(
        "Only through current that changes first marks an external fault",
        {_RESTRAINED: {"ExFltEna": True, "ExFltMod": "time-difference"}},
    ),
    "raised-pickup": Method(
        "The fifth harmonic raises the pick-up and does not block",
        {_RESTRAINED: {"OvExEna": True}, _OVEREXCITATION: _NO_HARMONICS},
    ),
    "negative-sequence": Method("Adds the negative-sequence stage, for turn faults", {_NEGATIVE: {"Mod": "on"}}),
}


def _role(model: IedModel, node: LogicalNode) -> str | None:
    if node.ln_class == "PDIF" and f"{node.reference}.LoSet" in model.objects:
        return _RESTRAINED
    if node.ln_class == "PDIF" and f"{node.reference}.NgSeqStr" in model.objects:
        return _NEGATIVE
    if node.ln_class == "PHAR":
        order = model.objects.get(f"{node.reference}.HaRst")
        leaf = principal(order) if order else None
        return _OVEREXCITATION if leaf and leaf.configured and leaf.value % 2 else _INRUSH
    return None


def _has(model: IedModel, reference: str, value: object) -> bool:
    leaf = principal(model.objects[reference]) if reference in model.objects else None
    return leaf is not None and (leaf.enum is None or value in leaf.enum.values())


def method_settings(model: IedModel, name: str) -> dict[str, object]:
    """The overrides, by reference, that make this IED use a method."""
    method = METHODS.get(name.strip().casefold())
    if method is None:
        raise InputError(f"there is no method {name!r}; choose one of {', '.join(METHODS)}")
    if not method.settings:
        return {}
    roles = {node.reference: role for node in model.nodes.values() if (role := _role(model, node))}
    remedy = "write the file again with `ied new`"
    for role in method.settings:
        if role not in roles.values():
            raise InputError(f"the method {name} needs a {role}, and {model.name} has none; {remedy}")
    overrides: dict[str, object] = {}
    for node, role in roles.items():
        wanted = method.settings.get(role, {})
        for setting, value in {**_PLAIN.get(role, {}), **wanted}.items():
            if _has(model, reference := f"{node}.{setting}", value):
                overrides[reference] = value
            elif setting in wanted:
                raise InputError(f"the method {name} needs {reference} = {value}, which the file lacks; {remedy}")
    return overrides


def with_method(document: Document, ied: str, method: str | None, settings: Settings | None) -> dict[str, object]:
    """The method's settings and then the user's, which therefore win."""
    chosen = {} if method is None else method_settings(document.model(ied), method)
    return {**chosen, **(settings or {})}
