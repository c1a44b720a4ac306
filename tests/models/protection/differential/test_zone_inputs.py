"""Inputs that change while the differential runs, and qualities that a record cannot carry."""

from ctypes import CFUNCTYPE, c_int32, c_void_p

import numpy as np
import pytest

from ied.models.data.enums import Position
from ied.models.data.quality import DERIVED, GOOD, INVALID
from ied.models.kernel import compiled, record, records
from ied.models.protection.differential.energising import Closing, just_closed
from ied.models.protection.differential.zone import ZONE, ZoneKind, ZoneNode
from ied.models.signal.phasors import tune
from ied.models.signal.signals import Signals, Sources, prepare

STEP = CFUNCTYPE(c_int32, c_void_p, c_void_p)


@pytest.fixture
def held():
    """An array of one record of signals, with three windings."""
    array = records(Signals, 1)
    prepare(array[0], 4000, 50.0)
    tune(array[0].window, 50.0, 4000.0)
    array[0].fresh = True
    array[0].windings["rated_v"] = 1e5
    return array


def bind(sources, *indices):
    sources.count = len(indices)
    sources["index"][: len(indices)], sources["factor"][:] = indices, 1.0


def zone_node(kind):
    nodes = records(ZoneNode, 1)
    settings = nodes[0].settings
    settings.kind, settings.reference_va, settings.series_ratio, settings.series_clock = kind, 1e8, 1.0, 3
    bind(nodes[0].inputs.ends, 0, 1, 2)
    return nodes


def qualities(nodes, held, count):
    found = []
    for _ in range(count):
        held[0].tick += 1
        assert STEP(compiled(ZONE.step).address)(nodes.ctypes.data, held.ctypes.data)
        found.append(held[0].zones[0].quality)
    return found


def test_a_series_unit_is_blocked_until_its_switch_has_been_known_for_a_cycle(held):
    nodes, table = zone_node(ZoneKind.SERIES_UNIT), held[0].table
    bind(nodes[0].inputs.advance, 0)
    bind(nodes[0].inputs.retard, 1)
    table["value"][:2] = 1, 0
    assert set(qualities(nodes, held, 10)) == {GOOD}
    for contacts, quality in [((0, 0), GOOD), ((1, 1), GOOD), ((0, 1), INVALID)]:
        table["value"][:2], table["quality"][1] = contacts, quality
        assert set(qualities(nodes, held, 100)) == {INVALID}
    table["quality"][1] = GOOD
    assert 80 <= qualities(nodes, held, 100).index(GOOD) < 90


@pytest.mark.parametrize("quality", [GOOD, DERIVED])
def test_a_neutral_that_is_only_the_sum_of_the_phases_corrects_nothing(held, quality):
    nodes, winding = zone_node(ZoneKind.TRANSFORMER), held[0].windings[0]
    winding.adds_neutral = winding.removes_zero_sequence = True
    winding.current.neutral_quality = quality
    winding.current.history[1] = 1000, 0, 0, 1000
    assert qualities(nodes, held, 1) == [GOOD]
    common = held[0].zones[0].history[1, :3].mean()
    assert (common, nodes[0].outputs.neutral_unknown) == (
        pytest.approx(0 if quality else 2 / np.sqrt(3)),
        bool(quality),
    )


def test_closing_a_breaker_counts_as_energising_even_under_load(held):
    signals, closing, breakers = held[0], record(Closing), record(Sources)
    bind(breakers, 0)
    signals.zones[0].total[:] = 1.0
    raised = []
    for position in [Position.CLOSED, Position.OPEN, Position.INTERMEDIATE, *[Position.CLOSED] * 4]:
        signals.tick += 400
        signals.table[0].value = position
        raised.append(just_closed(closing, breakers, signals.zones[0], 0.25, signals))
    assert raised == [False, False, False, True, True, True, False]
