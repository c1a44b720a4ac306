from dataclasses import replace
from itertools import islice

import comtrade
import numpy as np
import pytest
from typer.testing import CliRunner

from ied.cli import app
from ied.models.errors import InputError
from ied.models.simulation.transient import thesis
from ied.playback import replay
from ied.research.scoring.labels import read_labels
from ied.research.scoring.trials import play, recorded
from ied.research.simulation.files import FolderOutput
from ied.research.simulation.folders import labelled, write_folder
from ied.testing.rig import open_station
from tests.support import ROOT

pytestmark = pytest.mark.slow

EXAMPLE = ROOT / "examples/station.toml"


def run(*arguments):
    return CliRunner().invoke(app, ["simulate", *map(str, arguments)], catch_exceptions=False).output


def test_a_fault_in_an_scd_replays_without_a_map_and_trips(tmp_path):
    scd, out = tmp_path / "station.scd", tmp_path / "fault.cfg"
    CliRunner().invoke(app, ["new", str(EXAMPLE), "-o", str(scd)])
    assert "LV BC at the terminals" in run(scd, "--case=terminal-fault", "--winding=lv", "--phases=bc", "-o", out)
    record = comtrade.load(str(out))
    assert record.analog_channel_ids[:5] == ["HV.Ia", "HV.Ib", "HV.Ic", "HV.In", "HV.Va"]
    assert 0 < replay(scd, out).trip_s - record.trigger_time < 0.06


def test_the_tap_position_and_reversed_cts_are_the_stations(tmp_path):
    station, out = tmp_path / "station.toml", tmp_path / "through.cfg"
    text = EXAMPLE.read_text().replace("neutral = 10", "neutral = 10, position = 18")
    station.write_text(text.replace('bus = "B1"', 'bus = "B1", reversed = true'))
    run(station, "--case=overexcitation", "-o", out)
    waves = np.array(comtrade.load(str(out)).analog)[:, :400]
    high, low = (np.linalg.norm(waves[first : first + 3]) for first in (0, 8))
    assert low / high == pytest.approx(110 * 0.9 / 20, rel=0.03)
    assert (waves[8:11] * waves[12:15]).sum() > 0
    assert replay(open_station(station), out).trip_s is None


def test_an_arc_and_clipping_go_with_any_fault(tmp_path):
    flags = ["--case=energise-onto-fault", "--winding=hv", "--phases=bc", "--arc=10", "--clip=3", "-o"]
    assert "HV BC at the terminals, with an arc of 10%" in run(EXAMPLE, *flags, tmp_path / "arc.cfg")
    waves = np.array(comtrade.load(str(tmp_path / "arc.cfg")).analog)[:, -80:]
    assert waves[1].max() == pytest.approx(3 * 300 * np.sqrt(2), rel=1e-3)
    assert np.median(abs(waves[5] - waves[6])) == pytest.approx(0.1 * 110e3 * np.sqrt(2 / 3), rel=0.3)


def test_a_failure_is_where_and_as_long_as_the_flags_say(tmp_path):
    flags = ["--case=open-ct", "--winding=lv", "--phases=b", "--lasts=500", "-o"]
    assert "LV B is open for 500 ms" in run(EXAMPLE, *flags, tmp_path / "open.cfg")
    record = comtrade.load(str(tmp_path / "open.cfg"))
    is_open = (record.trigger_time <= np.array(record.time)) & (np.array(record.time) < record.trigger_time + 0.5)
    current = np.array(record.analog[record.analog_channel_ids.index("LV.Ib")])
    assert abs(current[is_open]).max() < 0.1
    assert current[-80:].max() > 200


def test_the_list_names_every_case_in_the_manual():
    kinds = [line.split()[0] for line in run("--list").splitlines()]
    kinds += [line.split()[0] for line in run("--list", "--system=1").splitlines()]
    assert len(kinds) == 28
    assert all(f"`{kind}`" in (ROOT / "docs/reference/simulator.md").read_text() for kind in kinds)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "give a file, a case"),
        ("--case=flood", "choose from inrush"),
        ("--case=inrush --phases=AG", "has no fault"),
        ("--case=inrush --residual=nan", "-0.9 to 0.9"),
        ("--case=turn-to-turn --share=0", "0.1 to 99"),
        ("--case=turn-to-turn --phases=AB", "choose from A B C"),
        ("--case=through-fault --winding=TV", "choose from HV, LV"),
        ("--case=inrush --arc=5", "has no fault; leave out --arc"),
        ("--case=turn-to-turn --arc=60", "0 to 40 per cent"),
        ("--case=inrush --clip=nan", "0.1 to 1000"),
        ("--case=inrush --lasts=20", "no instrument fails"),
        ("--case=frozen-unit --phases=A", "does not suit frozen-unit"),
        ("--case=open-ct --phases=AB", "choose from A B C"),
        ("--case=open-ct --slip=2", "does not suit open-ct"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(tmp_path, flags, message):
    with pytest.raises(InputError, match=message):
        run(EXAMPLE, *flags.split(), "-o", tmp_path / "out.cfg")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(("system", "rate"), [(1, 25000), (2, 4000)])
def test_a_test_system_replays_with_its_own_station(tmp_path, system, rate):
    out, station = tmp_path / "fault.cfg", tmp_path / f"system-{system}-{rate}.toml"
    flags = f"--system={system} --rate={rate} --case=internal-winding --winding=hv --phases=b --share=15 -o".split()
    assert "HV B across 15.0% of the turns" in run(*flags, out)
    record = comtrade.load(str(out))
    assert record.cfg.sample_rates[0][0] == rate
    assert 0 < replay(open_station(station), out).trip_s - record.trigger_time < 0.06
    station.write_text("# mine")
    assert "left as it was" in run(*flags, out)
    assert station.read_text() == "# mine"


@pytest.mark.parametrize("flags", ["--set=seeded", "--set=harder --rate=12800"])
def test_a_set_is_a_folder_that_can_be_scored(tmp_path, flags):
    run(*flags.split(), "--cases=2", "-o", tmp_path / "set")
    trials = list(recorded(read_labels(tmp_path / "set")))
    assert len(trials) == 2
    assert all(trial.record.rate_hz == trial.subject.idle.streams.rate_hz for trial in trials)
    assert (trials[0].kind, trials[0].must_trip) == ("inrush", False)
    with pytest.raises(InputError, match="not empty"):
        run(*flags.split(), "-o", tmp_path)


def test_a_published_set_keeps_its_labels_and_samples(tmp_path):
    count, records = labelled("test-2", None, 3, None)
    write_folder(FolderOutput(tmp_path), islice(records, 1))
    (trial,), case = recorded(read_labels(tmp_path)), next(thesis.cases("test-2", 3))
    assert (count, trial.kind, trial.must_trip, trial.inception_s) == (120, "no-fault", False, case.inception_s)
    assert np.allclose(trial.samples, thesis.simulate(case, 25000), atol=0.01)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--system=1 --case=through-fault", "choose from no-fault"),
        ("--system=1 --case=inrush --rate=5000", "choose from 4000"),
        ("--system=1 --case=inrush --phases=AG", "has no fault"),
        ("--system=1 --case=external --share=5", "no fault within a winding"),
        ("--system=1 --case=external --residual=0.5", "nothing is energised"),
        ("--system=2 --case=internal-winding --phases=AB", "choose from A B C"),
        ("--system=2 --case=inrush --vt-side=bus", "leave out --vt-side"),
        ("--system=2 --case=external --arc=5", "as published"),
        ("--set=harder --clip=5", "draws its own"),
        ("--system=2 --case=inrush station.toml", "its own station"),
        ("station.toml --case=inrush --rate=4000", "sv_profile"),
        ("station.toml --case=inrush --cases=4", "add --set"),
        ("--set=training --cases=4", "leave out --cases"),
        ("--set=harder --angle=0", "draws its own"),
        ("--set=harder --rate=100", "choose from 4000"),
        ("--set=hard", "choose from seeded"),
        ("--set=harder", "needs a folder"),
    ],
)
def test_flags_that_do_not_go_together_write_nothing(tmp_path, flags, message):
    with pytest.raises(InputError, match=message):
        run(*flags.split(), "-o", tmp_path / "out.cfg")
    assert not list(tmp_path.iterdir())


def test_halving_the_step_leaves_the_relays_decisions(tmp_path):
    write_folder(FolderOutput(tmp_path), islice(labelled("test-1", None, 1, None)[1], 1))
    (trial,) = recorded(read_labels(tmp_path))
    for case in list(thesis.cases("test-1", 1))[5::12]:
        halves = (thesis.simulate(replace(case, duration_s=0.2), 25000, step_s=step_s) for step_s in (10e-6, 5e-6))
        coarse, fine = (play(replace(trial, samples=each, record=None), ["default"])[0].trip_s for each in halves)
        assert (coarse is not None, fine is not None) == (case.must_trip,) * 2
        assert coarse == pytest.approx(fine, abs=0.001)
