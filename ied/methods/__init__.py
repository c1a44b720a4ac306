"""Named methods of differential protection: settings of the standard nodes, or a node of their own."""

from ied.methods.method import Method
from ied.methods.roles import overrides_for
from ied.methods.table import METHODS, Choice, Named, choose
from ied.models.data.tree import IedModel

__all__ = ["METHODS", "Choice", "Method", "Named", "choose", "method_settings"]


def method_settings(model: IedModel, name: str) -> dict[str, object]:
    """The overrides, by reference, that give the standard nodes a method's settings."""
    choice = choose(name)
    return overrides_for(model, choice.name, choice.method)
