import re
import time
from itertools import accumulate

import numpy as np
import pytest

from ied.cli.demo.waveforms import STATION
from ied.models.errors import InputError
from ied.relay.loading import load_relay
from ied.scl.source import open_document
from ied.scl.station import load_station
from ied.scl.writer import write_scd
from ied.services import sv
from ied.testset.injection.feeds import Feeds
from ied.testset.merging_unit import MergingUnit, Pacer

PHASES = np.array([[True, True, True, False] * 2] * 2)


def relay_of(directory, edit=lambda text: text):
    (directory / "s.toml").write_text(STATION)
    (directory / "s.scd").write_text(edit(write_scd(load_station(directory / "s.toml")).decode()))
    return load_relay(open_document(directory / "s.scd"), "T1", direct=True)


def ext_ref(text, name):
    return re.search(rf'<ExtRef [^>]*intAddr="{name}"[^>]*/>', text)[0]


def samples():
    return np.where(PHASES[:, None], np.random.default_rng(1).uniform(-100, 100, (2, 5, 8)), np.nan)


def test_a_factor_is_undone_and_a_missing_value_spoils_only_itself(tmp_path):
    relay = relay_of(tmp_path, lambda text: text.replace('intAddr="Ia"', 'intAddr="Ia*-2"', 1))
    given = samples()
    given[0, 2, 1] = np.nan
    hv, lv = Feeds(relay, PHASES).values(lambda _: given).values()
    np.testing.assert_allclose(hv, given[0] * [-0.5, 1, 1, 1, 1, 1, 1, 1])
    np.testing.assert_allclose(lv, given[1])


def test_a_sum_is_undone(tmp_path):
    def add_b_to_a(text):
        second = ext_ref(text, "Ib")
        return text.replace(second, second + second.replace('intAddr="Ib"', 'intAddr="Ia:2"'), 1)

    given = samples()
    hv, _ = Feeds(relay_of(tmp_path, add_b_to_a), PHASES).values(lambda _: given).values()
    np.testing.assert_allclose(hv[:, 0] + hv[:, 1], given[0, :, 0])
    np.testing.assert_allclose(hv[:, 1], given[0, :, 1])


def test_two_currents_cannot_share_a_channel(tmp_path):
    def b_from_a(text):
        return text.replace(ext_ref(text, "Ib"), ext_ref(text, "Ia").replace('intAddr="Ia"', 'intAddr="Ib"'), 1)

    with pytest.raises(InputError, match=r"HV\.Ib is bound to the channels of other inputs"):
        Feeds(relay_of(tmp_path, b_from_a), PHASES).values(lambda _: samples())


class Collector:
    """A link that takes one frame at a time, as a full queue does."""

    def __init__(self):
        self.frames = []

    def send(self, frames):
        self.frames.append(frames[0])
        return 1


def test_streams_of_different_rates_keep_one_time_line(tmp_path):
    slow, fast = relay_of(tmp_path).bound_nodes.streams
    fast.rate, fast.per_cycle, fast.samples_per_frame = 14400, False, 6
    link = Collector()
    unit, pacer = MergingUnit({slow: 4000, fast: 14400}, bytes(6), time.time_ns()), Pacer(link)
    pacer.send(unit.play_invalid(0.01))
    start_ns = unit.next_ns
    pacer.send(unit.play({slow: np.ones((205, 8)), fast: np.ones((738, 8))}))
    pacer.send(unit.play_invalid(0.01))

    messages = [sv.parse(frame) for frame in link.frames]
    for stream, rate, count in (slow, 4000, 205), (fast, 14400, 738):
        sent = [sample for each in messages if each.sv_id == stream.sv_id for sample in each.samples]
        assert set(np.diff([sample.count for sample in sent]) % rate) == {1}
        assert {sample.synch for sample in sent} == {2}
        good = [index for index, sample in enumerate(sent) if not any(sample.qualities)]
        assert good == list(range(good[0], good[0] + count))
        assert good[0] > 0 and good[-1] < len(sent) - 1
        assert sent[good[0]].count == round(start_ns % 10**9 * rate / 1e9) % rate
    leads_s = accumulate(1 / 4000 if each.sv_id == slow.sv_id else -6 / 14400 for each in messages)
    assert max(map(abs, leads_s)) < 0.002
