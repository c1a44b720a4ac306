"""A user's project whose folders have the same names as those at the top of this repository."""

from tests.support import ROOT

TESTS = """
import models.plant
import scl.files
import services.alarms
from ied import State


def test_the_project_imports_its_own_code():
    assert (models.plant.FAULT_PU, services.alarms.TRIP) == (5.0, "T1PROT/PTRC1.Tr.general")
    assert list(scl.__path__) == [str(scl.files.STATION.parent)]


def test_the_relay_trips(ieds):
    bench = ieds.bench(scl.files.STATION)
    load = State("load", 0.2, bench.through_load())
    assert not bench.apply(load).tripped
    assert bench.apply(State("fault", 0.1, bench.internal_fault(models.plant.FAULT_PU))).tripped
    bench.wait_for_goose(services.alarms.TRIP, True)


def test_a_live_relay_serves_its_settings(ieds):
    assert ieds.bench(scl.files.STATION, live=True).read("T1PROT/PTOF1.StrVal") == 52
"""
FILES = {
    "models/__init__.py": "",
    "models/plant.py": "FAULT_PU = 5.0\n",
    "services/__init__.py": "",
    "services/alarms.py": 'TRIP = "T1PROT/PTRC1.Tr.general"\n',
    # With no __init__.py, this folder would lose to any installed package of its name.
    "scl/files.py": 'from pathlib import Path\n\nSTATION = Path(__file__).with_name("station.toml")\n',
    "scl/station.toml": (ROOT / "examples/station.toml").read_text(),
    "test_relay.py": TESTS,
}
PASSED = "3 passed"


def write_project(directory):
    for name, text in FILES.items():
        path = directory / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    return directory
