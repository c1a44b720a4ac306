"""A station in which only some IEDs have been given the new SCD."""

import pytest

from ied.lab.virtual import VirtualStation
from ied.models.data.commands import Refused
from ied.models.data.enums import Health
from tests.ied.lab.stations import document
from tests.scl.writer.test_conf_rev import COMMANDS, POSITIONS
from tests.support import shared

pytestmark = pytest.mark.slow

OPEN, CLOSED = 1, 2
CONTROLLERS = ("BC1", "BC2")


class MixedStation(VirtualStation):
    """The controllers run from `theirs`, and every other IED from `usual`."""

    def __init__(self, usual, theirs):
        super().__init__(usual)
        self._usual, self._theirs = usual, theirs

    def _boot(self, name, settings):
        self._document = self._theirs if name in CONTROLLERS else self._usual
        super()._boot(name, settings)


def couplers(which, *pinned):
    pins = "".join(f'conf_rev."{reference}" = 1\n' for reference in pinned)
    return document(pins + shared(f"failing/stations/couplers-{which}.toml").read_text())


def open_tie(station):
    station.advance(3)
    station.operate("BC1CTRL/TIECSWI1.Pos", False)
    station.advance(6)
    return positions(station)


def positions(station):
    """Of TIE and FB1, in the switchgear IED."""
    return [station.read(f"SW1CTRL/{name}XCBR1.Pos.stVal") for name in ("TIE", "FB1")]


def supervision(station):
    """St and NdsCom of the LGOS by which SW1 watches the commands of BC1."""
    assert station.read("SW1CTRL/LGOS1.GoCBRef.setSrcRef") == "BC1CTRL/LLN0.gcbCommands"
    return [station.read(f"SW1CTRL/LGOS1.{name}.stVal") for name in ("St", "NdsCom")]


def test_on_one_file_the_tie_opens():
    with MixedStation(couplers("after"), couplers("after")) as station:
        assert open_tie(station) == [OPEN, CLOSED]
        assert supervision(station) == [True, False]


@pytest.mark.parametrize(("usual", "theirs"), [("before", "after"), ("after", "before")])
def test_on_two_files_the_command_is_refused_and_the_lgos_says_why(usual, theirs):
    with MixedStation(couplers(usual), couplers(theirs)) as station:
        with pytest.raises(Refused, match="neither open nor closed"):
            open_tie(station)
        station.advance(6)
        assert positions(station) == [CLOSED, CLOSED]
        assert all(station.plant.network.closed.values())
        assert supervision(station) == [False, True]
        assert station.read("SW1CTRL/LGOS1.Health.stVal") != Health.OK


def test_a_command_that_is_sent_all_the_same_opens_nothing():
    with MixedStation(couplers("before", POSITIONS), couplers("after", POSITIONS)) as station:
        assert open_tie(station) == [CLOSED, CLOSED]
        assert supervision(station) == [False, True]


def test_only_conf_rev_stands_between_the_command_and_the_wrong_breaker():
    with MixedStation(couplers("before", POSITIONS, COMMANDS), couplers("after", POSITIONS, COMMANDS)) as station:
        assert open_tie(station) == [CLOSED, OPEN]
