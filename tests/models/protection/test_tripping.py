"""Breaker failure, the trip matrix, the tank's contacts and the fire release, from samples through a replay."""

import numpy as np
import pytest

from ied.models.data.commands import Command, Refused
from ied.models.data.enums import AddCause, Position
from ied.models.errors import InputError
from ied.playback import Player
from tests.support.bench_relay import PerUnitRelay, changes

PHASES = np.radians([0, -120, 120])[:, None]
TANK = 'functions = ["breaker-failure", "fire"]\n'
STUCK = {"CTRL/HVXCBR1.SimStuck": True}


def wave(times, size=1.0):
    return size * np.sqrt(2) * np.cos(2 * np.pi * 50 * times + PHASES)


def first(result, name, value=True):
    return next(iter(changes(result, name, value)), None)


class Session:
    """An unloaded transformer, whose relay is operated between stretches of samples."""

    def __init__(self, extra=TANK, settings=None):
        self.bench = PerUnitRelay(extra=extra)
        self.player: Player = self.bench.player(settings)
        self.relay = self.player.relay

    def play(self, length_s, *commands):
        """Each command is a time, a control and a value."""
        quiet = self.bench.primary([0 * wave(self.bench.times(length_s))])
        self.player.play_samples(quiet, 0, [(time_s, self._operation(*rest)) for time_s, *rest in commands])
        return self.player.finish()

    def _operation(self, name, value):
        control = self.relay.model.objects[f"T1{name if '/' in name else 'PROT/' + name}"]
        return lambda: self.relay.operate(control, Command(value), lambda _: None)

    def __getitem__(self, name):
        return self.relay.settings.find(f"T1{name if '/' in name else 'PROT/' + name}").value


def fault(ends_s, after=0.0, size=10.0, settings=None, extra=TANK):
    """From 0.1 s. `after` is what the CT gives once it has ended."""
    bench = PerUnitRelay(extra=extra)
    times = bench.times(0.6)
    current = np.where(times < ends_s, wave(times, size) * (times >= 0.1), after(times - ends_s) if after else 0.0)
    return bench.play([current], settings=settings)


def test_a_stuck_breaker_is_tripped_again_after_50_ms_and_its_neighbours_after_150():
    result = fault(0.5)
    assert first(result, "HVRBRF1.OpIn.general") - result.trip_s == pytest.approx(0.05, abs=0.003)
    assert first(result, "HVRBRF1.OpEx.general") - result.trip_s == pytest.approx(0.15, abs=0.003)
    assert first(result, "LokPTRC2.Lok.stVal") == pytest.approx(result.trip_s + 0.15, abs=0.004)
    assert 0.5 < changes(result, "HVRBRF1.OpEx.general", False)[-1] <= 0.52
    assert first(result, "LVRBRF1.Str.general") is None
    (logged,) = [each.value for each in result.events if each.ref == "T1PROT/FltGAPC1.FltAmp1.stVal" and each.value]
    assert logged == pytest.approx(10 * 40e3 / 110 / 3**0.5, rel=0.1)


@pytest.mark.parametrize("tail", [None, lambda since_s: 4 * np.exp(-abs(since_s) / 0.05)])
def test_clearing_at_100_ms_trips_no_neighbour_even_with_a_ct_s_tail(tail):
    result = fault(0.205, tail, 20.0)
    assert first(result, "HVRBRF1.OpEx.general") is None
    assert 0.205 < changes(result, "HVRBRF1.Str.general", False)[-1] <= 0.205 + 0.0215


def test_doubtful_current_trips_no_neighbour():
    result = fault(0.2, lambda since_s: np.nan)
    assert first(result, "HVRBRF1.OpIn.general") and first(result, "HVRBRF1.OpEx.general") is None


@pytest.mark.parametrize(("share", "starts"), [(0.99, False), (1.01, True)])
def test_the_current_detector(share, starts):
    result = fault(0.5, size=1.0, settings={"HVRBRF1.DetValA": 40e3 / 110 / 3**0.5 / share})
    assert result.trip_s and bool(changes(result, "HVRBRF1.OpEx.general")) == starts


@pytest.mark.parametrize("stuck", [False, True])
def test_after_a_buchholz_trip_at_no_load_the_contact_decides(stuck):
    session = Session(settings=STUCK if stuck else None)
    result = session.play(0.7, (0.1, "SurgeSIML1.ConSim", True), (0.13, "SurgeSIML1.ConSim", False))
    assert result.trip_s == pytest.approx(0.11, abs=0.004)
    assert changes(result, "HVRBRF1.OpEx.general") == [pytest.approx(result.trip_s + 0.15, abs=0.003)] * stuck
    assert first(result, "LVRBRF1.OpEx.general") is None
    assert not session["HVRBRF1.OpEx"] and session["LokPTRC1.Lok"]


def test_contacts_debounce_wait_and_act_as_set():
    session = Session(settings={"FlowCCGR1.OpDlTmms": 300, "OilLoSIML1.ActMod": "trip"})
    result = session.play(
        0.8,
        (0.05, "SuddenSIML1.ConSim", True),
        (0.057, "SuddenSIML1.ConSim", False),
        *((0.1, f"{name}.ConSim", True) for name in ("BuchSIML1", "FlowCCGR1", "OilAlmSTMP1")),
        (0.6, "OilLoSIML1.ConSim", True),
    )
    assert first(result, "SuddenSIML1.InsTr.stVal") is None
    shown = [first(result, f"{name}.stVal") for name in ("BuchSIML1.GasInsAlm", "OilAlmSTMP1.Alm", "FlowCCGR1.PmpAlm")]
    assert [*shown, result.trip_s] == pytest.approx([0.11, 0.11, 0.41, 0.61], abs=0.005)
    assert not session["LokPTRC1.Lok"]


@pytest.mark.parametrize("missing", [None, "fire", "fault", "open breakers"])
def test_the_fire_system_needs_all_three_signs(missing):
    commands = [(0.1, "SurgeSIML1.ConSim", missing != "fault"), (0.15, "SurgeSIML1.ConSim", False)]
    session = Session(settings=STUCK if missing == "open breakers" else None)
    result = session.play(0.8, *commands, (0.5, "FireGGIO1.ConSim", missing != "fire"))
    assert changes(result, "FireGAPC1.Op.general") == [pytest.approx(0.51, abs=0.005)] * (missing is None)


MATRIX = 'trips = {OilTrSTMP1 = ["lv", "Lockout 2"], WndTrSTMP1 = [], PDIF1 = ["HV", "LV", "lockout1"]}\n'


def test_a_stage_trips_and_locks_only_what_the_matrix_says():
    session = Session(MATRIX)
    result = session.play(0.6, (0.05, "WndTrSTMP1.ConSim", True), (0.2, "OilTrSTMP1.ConSim", True))
    assert result.trip_s == first(result, "LVPTRC1.Tr.general") == pytest.approx(0.21, abs=0.004)
    assert [session[f"CTRL/{name}XCBR1.Pos"] for name in ("HV", "LV")] == [Position.CLOSED, Position.OPEN]
    assert [session[f"LokPTRC{number}.Lok"] for number in (1, 2)] == [False, True]
    with pytest.raises(Refused) as refusal:
        session.relay.operate(session.relay.model.objects["T1PROT/LokPTRC2.Lok"], Command(False), print)
    assert refusal.value.cause == AddCause.TRIP


def test_the_mode_of_ptrc1_governs_every_breaker():
    result = fault(0.3, extra=MATRIX, settings={"PTRC1.Mod": "test"})
    assert first(result, "PDIF1.Op.general")
    assert first(result, "HVPTRC1.Tr.general") is first(result, "LokPTRC1.Lok.stVal") is None


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ('functions = ["mechanic"]', "mechanic is not a function; use any of .*mechanical"),
        ('trips = {PDIF9 = ["HV"]}', "PDIF9 is not a stage"),
        ('trips = {PDIF1 = ["TV"]}', "TV is no breaker or lockout; use any of HV, LV, lockout1"),
        ('trips = {PDIF1 = ["lockout1"]}', "would lock out without tripping"),
        ("group_rule = [{group = 2, open = 'T1.LV'}]", "there is no group 2"),
        ("group_rule = [{group = 1, open = 'C9'}]", "no switch C9"),
        ("group_rule = [{group = 1}]", "exactly one of"),
        ("group_rule = [{group = 1, input = true}]", 'bind "PROT/RuleGAPC1.value"'),
    ],
)
def test_mistakes_in_the_station_file(extra, message):
    with pytest.raises(InputError, match=message) as error:
        PerUnitRelay(extra=extra)
    assert error.value.line == 9
