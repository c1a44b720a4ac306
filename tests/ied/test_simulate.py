import comtrade
import numpy as np
import pytest
from typer.testing import CliRunner

from ied.cli import app
from ied.playback import replay
from ied.testing.rig import open_station
from models.errors import InputError
from tests.support import ROOT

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


def test_the_list_names_every_case_in_the_manual():
    kinds = [line.split()[0] for line in run("--list").splitlines()]
    assert len(kinds) == 10
    assert all(f"`{kind}`" in (ROOT / "docs/simulator.md").read_text() for kind in kinds)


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
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(tmp_path, flags, message):
    with pytest.raises(InputError, match=message):
        run(EXAMPLE, *flags.split(), "-o", tmp_path / "out.cfg")
    assert list(tmp_path.iterdir()) == []
