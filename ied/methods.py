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
    _RESTRAINED: {"HaRstMod": "none", "OvExEna": False},
    _INRUSH: {"HaBlkMod": "single", "DcBlkEna": False, "GapBlkEna": False},
    _OVEREXCITATION: {"HaBlkMod": "single"},
}
"""What a method starts from, where the file has it, so that it does not mix with one that the file has chosen."""
_NO_HARMONICS = {"HaBlkMod": "none"}


def _blocking(description: str, **settings: object) -> Method:
    return Method(description, {_INRUSH: settings})


def _restraint(description: str, harmonics: str) -> Method:
    """Harmonics that restrain do not also block."""
    blocks = (_INRUSH,) if harmonics == "even" else (_INRUSH, _OVEREXCITATION)
    return Method(description, {_RESTRAINED: {"HaRstMod": harmonics}, **dict.fromkeys(blocks, _NO_HARMONICS)})


METHODS: dict[str, Method] = {
    "default": Method("The settings as they stand"),
    "second-harmonic": _blocking("Second-harmonic blocking, each system by itself", BlkMod="independent"),
    "cross-blocking": _blocking("Second harmonic in one system blocks all three", BlkMod="common"),
    "composite": _blocking("The three systems' second harmonics, added, block each", BlkMod="composite-sum"),
    "fourth-harmonic": _blocking("The second or the fourth harmonic blocks", HaBlkMod="second-or-fourth"),
    "summed-harmonics": _blocking("The second and fourth harmonics, added, block", HaBlkMod="second-plus-fourth"),
    "sharp-glassburn": _blocking(
        "The second harmonic blocks, the third and fourth release", HaBlkMod="sharp-glassburn"
    ),
    "dc-ratio": _blocking("One-sided current blocks", HaBlkMod="none", DcBlkEna=True),
    "gap": _blocking("A pause of a quarter cycle blocks", HaBlkMod="none", GapBlkEna=True),
    "even-harmonic-restraint": _restraint("The second and fourth harmonics restrain", "even"),
    "all-harmonic-restraint": _restraint("The second to fifth harmonics restrain", "all"),
    "second-fifth-restraint": _restraint("The second and fifth harmonics restrain", "second-and-fifth"),
    "common-harmonic-restraint": _restraint("All systems' second and fifth harmonics restrain each", "common"),
    "combined": Method(
        "Even harmonics restrain; the fifth harmonic and one-sided current block",
        {
            _RESTRAINED: {"HaRstMod": "even"},
            _INRUSH: {"HaBlkMod": "none", "DcBlkEna": True, "BlkMod": "independent"},
        },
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
