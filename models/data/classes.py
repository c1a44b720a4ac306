"""Where the common data classes keep their principal value."""

from ied.models.data.attributes import Attribute, DataObject

_PRINCIPAL = (
    *("stVal", "general", "valWTr.posVal", "actVal"),
    *("mag.f", "mag.i", "cVal.mag.f", "cVal.mag.i", "mxVal.f", "mxVal.i", "instMag.f", "instMag.i"),
    *("setVal", "setMag.f", "setMag.i", "setCharact", "setSrcRef", "setTm"),
)


def principal(data_object: DataObject) -> Attribute | None:
    """The leaf that people mean when they name only the data object: `LoSet.setMag.f` for `LoSet`."""
    leaves = {leaf.reference.removeprefix(f"{data_object.reference}."): leaf for leaf in data_object.leaves()}
    return next((leaves[path] for path in _PRINCIPAL if path in leaves), None)
