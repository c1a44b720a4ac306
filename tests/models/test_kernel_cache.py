"""Stale code never runs, and the cache does not grow for ever."""

import os
import subprocess
import sys
import time

import pytest

from ied.models.kernel_cache import UNUSED_S

pytestmark = pytest.mark.slow

ELEMENT = """
from ied.models.kernel import kernel
{statement}

@kernel
def pickup():
    return {name}
"""


def pickup(project):
    """What the kernel gives in a new process."""
    command = [sys.executable, "-B", "-c", "from relay.stage.element import pickup; print(pickup())"]
    environment = {**os.environ, "IED_CACHE_DIR": str(project / "cache")}
    return int(subprocess.run(command, cwd=project, env=environment, capture_output=True, check=True).stdout)


def write_project(project, statement, name):
    (project / "relay/stage").mkdir(parents=True)
    (project / "relay/stage/element.py").write_text(ELEMENT.format(statement=statement, name=name))
    (project / "relay/stage/limits.py").write_text("from ..ratings import PICKUP")
    (project / "relay/ratings.py").write_text("PICKUP = 1")


@pytest.mark.parametrize(
    ("statement", "name"),
    [
        ("from .limits import PICKUP", "PICKUP"),
        ("from . import (\n    limits,\n)", "limits.PICKUP"),
        ("try:\n    from .. import ratings\nexcept ImportError:\n    raise", "ratings.PICKUP"),
    ],
)
def test_a_kernel_is_compiled_again_when_anything_that_it_imports_changes(tmp_path, statement, name):
    write_project(tmp_path, statement, name)
    assert pickup(tmp_path) == 1
    (tmp_path / "relay/ratings.py").write_text("PICKUP = 2")
    assert pickup(tmp_path) == 2


def test_only_our_own_unused_entries_are_deleted(tmp_path):
    write_project(tmp_path, "from .limits import PICKUP", "PICKUP")
    pickup(tmp_path)
    (used,) = (tmp_path / "cache").iterdir()
    unused, foreign = tmp_path / "cache/element-0123456789abcdef", tmp_path / "cache/records"
    for directory in (used, unused, foreign):
        directory.mkdir(exist_ok=True)
        os.utime(directory, (0, time.time() - UNUSED_S - 60))
    pickup(tmp_path)
    (tmp_path / "relay/ratings.py").write_text("PICKUP = 2")
    pickup(tmp_path)
    assert [each.exists() for each in (used, unused, foreign)] == [True, False, True]
