import math

import pytest

from ied.models.equipment.measuring_point import MeasuringPoint
from ied.models.equipment.transformer import Taps
from ied.models.equipment.vector_group import Connection, connections
from tests.support.transformers import transformer


def test_rated_currents():
    high, low = transformer("YNd11", (110, 300), (20, 1200)).windings
    assert (high.rated_a, low.rated_a) == pytest.approx((209.9, 1154.7), abs=0.05)


def test_a_measuring_point_needs_no_transformer():
    feeder = MeasuringPoint(20e3, 400, 5, 110)
    assert (feeder.ct_ratio, feeder.vt_ratio) == ((400, 5), (11547.0, 63.509))


@pytest.mark.parametrize(("position", "ratio"), [(1, 1.1), (9, 1.0), (17, 0.9), (None, math.sqrt(1.1 * 0.9))])
def test_only_the_tapped_winding_follows_the_tap(position, ratio):
    unit = transformer("YNd11", (110, 300), (20, 1200), taps={0: Taps(17, 9, -0.0125)})
    assert [each.at_tap(position).tap_ratio for each in unit.windings] == pytest.approx([ratio, 1])


def test_a_phase_shifters_tap_adds_to_the_lag():
    unit = transformer("YNd1", (110, 300), (110, 300), taps={1: Taps(17, 9, 0.0, 2.0)})
    assert math.degrees(unit.at_tap(12).windings[1].lag_rad) == pytest.approx(36)


@pytest.mark.parametrize("text", ["YNa0d1", "YN auto, d1", "yn-a0-d1+d"])
def test_spellings_of_one_vector_group(text):
    assert connections(text) == [Connection("y", 0, True), Connection("a", 0, True), Connection("d", 1)]


@pytest.mark.parametrize("text", ["Dyn", "Dyn11 110/20 kV"])
def test_free_text_gives_the_connections_but_is_no_vector_group(text):
    assert [(each.kind, each.earthed) for each in connections(text, strict=False)] == [("d", False), ("y", True)]
    with pytest.raises(ValueError, match=r"clock number|not a vector group"):
        connections(text)


def test_words_are_not_taken_for_an_autotransformer():
    assert connections("Main transformer", strict=False) == []
