"""The wheel, built from the sdist as an installer would, the editable install, and the image's locked versions."""

import os
import subprocess
import sys
import tarfile
import tomllib
import zipfile

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.installed.users_project import PASSED, write_project
from tests.support import ROOT

LINKED = "models", "scl", "services"


def build(target, source, directory):
    command = [sys.executable, "-m", "hatchling", "build", "--target", target, "--directory", directory]
    subprocess.run(command, cwd=source, check=True, capture_output=True)
    (made,) = directory.iterdir()
    return made


def test_the_wheel_holds_every_file_in_the_one_package(tmp_path):
    with tarfile.open(build("sdist", ROOT, tmp_path / "sdist")) as sdist:
        sdist.extraction_filter = getattr(tarfile, "data_filter", None)
        sdist.extractall(tmp_path / "source")
    (source,) = (tmp_path / "source").iterdir()
    assert (source / "docker/requirements.txt").exists()
    with zipfile.ZipFile(build("wheel", source, tmp_path / "wheel")) as wheel:
        names = {name for name in wheel.namelist() if ".dist-info/" not in name}
        (entry_points,) = (wheel.read(name) for name in wheel.namelist() if name.endswith("entry_points.txt"))
    folders = [ROOT / "ied", *(ROOT / "ied" / name for name in LINKED)]
    files = (path for folder in folders for path in folder.rglob("*") if path.is_file())
    assert names == {str(path.relative_to(ROOT)) for path in files if "__pycache__" not in path.parts}
    assert b"ied = ied.cli:main" in entry_points


def test_a_project_with_its_own_models_services_and_scl_uses_the_editable_install(tmp_path):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    command = [sys.executable, "-m", "pytest"]
    done = subprocess.run(command, cwd=write_project(tmp_path), env=environment, capture_output=True, text=True)
    assert PASSED in done.stdout, done.stdout + done.stderr


def test_the_locked_versions_meet_the_requirements():
    lines = (ROOT / "docker/requirements.txt").read_text().splitlines()
    locked = dict(line.split("==") for line in lines if not line.startswith("#"))
    for wanted in map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]):
        if wanted.marker and not wanted.marker.evaluate({"python_version": "3.11"}):  # the image's
            continue
        version = locked.get(canonicalize_name(wanted.name))
        assert version and version in wanted.specifier, f"{wanted}: run `make lock`"
