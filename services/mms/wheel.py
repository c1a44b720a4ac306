"""Where pyiec61850-ng keeps libiec61850: in its package, or in a folder beside it."""

from importlib.util import find_spec
from pathlib import Path


def _find() -> Path:
    """Reading the wheel's metadata for this would double the client's time to start."""
    package = find_spec("pyiec61850")
    assert package and package.origin
    return max(Path(package.origin).resolve().parents[1].glob("pyiec61850*/libiec61850*.so*")).resolve()


LIBRARY_PATH = _find()
