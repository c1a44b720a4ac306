"""The walk-through of CONTRIBUTING.md, followed without changing the checkout."""

import re
import subprocess
import sys

import pytest

from tests.support import ROOT

THE_TWO_TABLES = """
import ied.models.protection, ied.scl.writer.functions as functions
ied.models.protection.__path__.append("new/models/protection")
functions.__path__.append("new/scl/writer/functions")

import ied.models.catalogue, ied.scl.writer.relay
from ied.models.protection.undercurrent import UNDERCURRENT
from ied.scl.writer.functions.undercurrent import add_undercurrent
ied.models.catalogue.CATALOGUE += (UNDERCURRENT,)
ied.scl.writer.relay.FUNCTIONS += (functions.Function("undercurrent", add_undercurrent),)

import pytest
raise SystemExit(pytest.main(["new/tests"]))
"""


@pytest.mark.slow
def test_a_new_function_is_one_file_and_a_line_in_a_table(tmp_path):
    files = re.findall(r"```python\n# (\S+)\n(.*?)```", (ROOT / "CONTRIBUTING.md").read_text(), re.DOTALL)
    for name, text in files:
        (tmp_path / "new" / name).parent.mkdir(parents=True)
        (tmp_path / "new" / name).write_text(text)
    done = subprocess.run([sys.executable, "-c", THE_TWO_TABLES], cwd=tmp_path, capture_output=True, text=True)
    assert "2 passed" in done.stdout, done.stdout + done.stderr
