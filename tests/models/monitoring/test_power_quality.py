import numpy as np
import pytest

from tests.support.bench_relay import PerUnitRelay, changes

SHIFTS = np.radians([0, -120, 120])[:, None]


def test_sequences_distortion_and_grouped_alarms():
    """Harmonics of 3 % and 4 % make 5 %. With one phase's current lost, the sequences are 2/3, 1/3 and 1/3."""
    bench = PerUnitRelay(extra='functions = ["power-quality", "alarms"]')
    angles = 2 * np.pi * 50 * bench.times(0.6) + SHIFTS
    wave = np.sqrt(2) * (np.cos(angles) + 0.03 * np.cos(5 * angles) + 0.04 * np.cos(7 * angles))
    player = bench.player()
    relay = player.relay
    relay.fast.gauges = [(slot, point.show) for point, slot in relay.table.measurands.items()]
    for node in relay.slow_nodes:
        node.publish_only(lambda point: True)
    player.play_samples(bench.primary([0.6 * wave * [[1], [1], [0]]], [wave]))
    result = player.finish()

    def read(path):
        return relay.model.attributes[f"T1MEAS/HV{path}.cVal.mag.f"].value

    rated_a = 40e3 / 110 / 3**0.5
    assert [read(f"MSQI1.SeqA.c{n}") / rated_a for n in (1, 2, 3)] == pytest.approx([0.4, 0.2, 0.2], 0.01)
    assert read("MSQI1.SeqV.c1") == pytest.approx(110e3 / 3**0.5, 0.01)
    assert [read(path) for path in ("MHAI1.ThdA.phsA", "MHAI1.ThdA.phsC", "MHAI2.ThdPhV.phsC")] == pytest.approx(
        [5, 0, 5], abs=0.05
    )
    assert changes(result, "CALH1.GrAlm.stVal") == [result.trip_s]
