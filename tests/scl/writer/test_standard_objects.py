"""Each declaration's standard data objects, against the namespace file of IEC 61850-7-4."""

import pytest
from lxml import etree

from ied.methods.table import METHODS, choose
from ied.models.catalogue import CATALOGUE
from ied.models.protection.differential.fallback import FALLBACK
from tests.support import ROOT, shared

DECLARATIONS = {f"{each.ln_class} {each.title}": each for each in (*CATALOGUE, FALLBACK)}


@pytest.fixture(scope="module")
def ln_classes():
    root = etree.parse(shared("schema/nsd/IEC_61850-7-4_2007B5.nsd"))
    return {each.get("name"): each for each in root.iter("{*}LNClass", "{*}AbstractLNClass")}


def is_standard(ln_classes, ln_class, name):
    """A data object that may occur several times takes a number after its name."""
    definition = ln_classes[ln_class]
    for each in definition.iterfind("{*}DataObject"):
        if each.get("name") == (name.rstrip("0123456789") if each.get("presCond").endswith("multi") else name):
            return True
    return bool(definition.get("base")) and is_standard(ln_classes, definition.get("base"), name)


def assert_marked_rightly(ln_classes, declaration):
    names = {each.spec.name for each in (*declaration.settings, *declaration.outputs)}
    standard = {name for name in names if is_standard(ln_classes, declaration.ln_class, name)}
    assert set(declaration.standard_objects.split()) == standard


@pytest.mark.parametrize("name", DECLARATIONS)
def test_a_function_marks_exactly_the_objects_of_the_standard(ln_classes, name):
    assert_marked_rightly(ln_classes, DECLARATIONS[name])


@pytest.mark.parametrize("name", [name for name, method in METHODS.items() if method.node])
def test_a_research_method_does_too(ln_classes, name):
    assert_marked_rightly(ln_classes, choose(name).declaration)


def test_a_users_method_does_too(ln_classes):
    assert_marked_rightly(ln_classes, choose(ROOT / "examples/my_method.py").declaration)
