"""The product as pip installs it: no extras, the newest dependencies, and nothing of the checkout on its path.

`make test-install` runs these. PYTHONS names the interpreters, and FROM what pip is given in place of a fresh wheel.
"""

import csv
import os
import re
import subprocess
import sys

import pytest

from tests.installed.users_project import PASSED, write_project
from tests.support import ROOT, shared

pytestmark = pytest.mark.timeout(900)


@pytest.fixture(scope="session")
def requirement(tmp_path_factory):
    if given := os.environ.get("FROM"):
        return given
    directory = tmp_path_factory.mktemp("dist")
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", directory], cwd=ROOT, check=True)
    (wheel,) = directory.iterdir()
    return wheel


@pytest.fixture(scope="session", params=os.environ.get("PYTHONS", "").split() or [sys.executable])
def run(request, requirement, tmp_path_factory):
    """Runs a program of a new environment in an empty directory, and gives what it printed."""
    home = tmp_path_factory.mktemp("installed")
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "IED_"))}
    environment["IED_CACHE_DIR"] = str(home / "kernels")

    def run(program, *arguments, cwd=home, **variables):
        command = [home / "venv/bin" / program, *arguments]
        result = subprocess.run(command, cwd=cwd, env=environment | variables, capture_output=True, text=True)
        assert result.returncode == 0 and "Traceback" not in result.stderr, result.stdout + result.stderr
        return result.stdout

    subprocess.run([request.param, "-m", "venv", home / "venv"], check=True)
    run("pip", "install", "--quiet", "--no-compile", requirement)
    return run


def test_every_real_record_gives_its_outcome(run):
    table = shared("records/cases.tsv")
    cases = list(csv.DictReader(table.read_text().splitlines(), delimiter="\t"))
    assert {case["expect"] for case in cases} == {"trip", "no-trip"}
    for case in cases:
        run("ied", "new", table.parent / case["station"], "-o", "station.scd")
        options = [f"--map={each}" for each in case["map"].split()]
        options += [f"--scale={each}" for each in case["scale"].split() if each != "-"]
        verdict = run("ied", "replay", "station.scd", table.parent / case["record"], *options).splitlines()[0]
        if case["expect"] == "trip":
            trip_s = float(re.search(r"trip at ([\d.]+) s", verdict)[1])
            assert 0 < trip_s - float(case["event_s"]) <= 0.025
        else:
            assert verdict.endswith(": no trip")


def test_every_module_imports(run):
    """A module may need a package that only the developers' extras bring."""
    program = """
import importlib, importlib.metadata
for file in importlib.metadata.files("transformer-ied"):
    name = ".".join(file.with_suffix("").parts).removesuffix(".__init__")
    if file.suffix == ".py" and not name.endswith("__main__"):
        try:
            importlib.import_module(name)
        except ModuleNotFoundError as error:
            print(error.name)
"""
    assert set(run("python", "-c", program).split()) <= {"pytest", "sklearn"}  # for the plugin, and `ied train`


def test_a_project_with_its_own_models_services_and_scl_uses_the_plugin(run, tmp_path):
    """pytest is installed apart, since the other tests need an environment that holds only the product."""
    run("pip", "install", "--quiet", "--no-compile", "--target", tmp_path / "tools", "pytest")
    project = write_project(tmp_path / "project")
    assert PASSED in run("python", "-m", "pytest", cwd=project, PYTHONPATH=str(tmp_path / "tools"))


def test_the_demonstration_passes(run):
    assert "trip" in run("ied", "demo").lower()
