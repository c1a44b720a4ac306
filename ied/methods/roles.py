"""Finding the nodes that a method sets, whatever the file calls them."""

from ied.methods.classical import INRUSH, NEGATIVE, OVEREXCITATION, PLAIN, RESTRAINED
from ied.methods.method import Method
from ied.models.catalogue import candidates
from ied.models.data.classes import principal
from ied.models.data.tree import IedModel, LogicalNode
from ied.models.errors import InputError
from ied.models.protection.differential.harmonics import HARMONICS
from ied.models.protection.differential.negative_sequence import NEGATIVE_SEQUENCE
from ied.models.protection.differential.restrained import DIFFERENTIAL


def _role(model: IedModel, node: LogicalNode) -> str | None:
    declarations = candidates(node)
    if declarations == [DIFFERENTIAL]:
        return RESTRAINED
    if declarations == [NEGATIVE_SEQUENCE]:
        return NEGATIVE
    if declarations == [HARMONICS]:
        order = model.objects.get(f"{node.reference}.HaRst")
        leaf = principal(order) if order else None
        if leaf and leaf.configured and leaf.value % 2:
            return OVEREXCITATION
        return INRUSH
    return None


def _has(model: IedModel, reference: str, value: object) -> bool:
    leaf = None
    if reference in model.objects:
        leaf = principal(model.objects[reference])
    return leaf is not None and (leaf.enum is None or value in leaf.enum.values())


def roles(model: IedModel) -> dict[str, str]:
    """The role of each node that methods set, by reference."""
    return {node.reference: role for node in model.nodes.values() if (role := _role(model, node))}


def overrides_for(model: IedModel, name: str, method: Method) -> dict[str, object]:
    """The overrides, by reference, that give the standard nodes a method's settings."""
    if not method.settings:
        return {}
    found = roles(model)
    remedy = "write the file again with `ied new`"
    for role in method.settings:
        if role not in found.values():
            cause = f"the method {name} needs a {role}, and {model.name} has none"
            if any(len(candidates(node)) > 1 for node in model.nodes.values()):
                raise InputError(f"{cause}; `ied check` names the nodes that are ambiguous, and the remedy")
            raise InputError(f"{cause}; {remedy}")
    overrides: dict[str, object] = {}
    for node, role in found.items():
        wanted = method.settings.get(role, {})
        for setting, value in {**PLAIN.get(role, {}), **wanted}.items():
            if _has(model, reference := f"{node}.{setting}", value):
                overrides[reference] = value
            elif setting in wanted:
                raise InputError(f"the method {name} needs {reference} = {value}, which the file lacks; {remedy}")
    return overrides
