import math

import pytest

from ied.models.control.topology.setting_groups import GROUP_RULE, GROUP_SELECTOR
from ied.models.data.declaration import BLOCKED, READY
from ied.models.data.enums import Position
from ied.models.data.quality import INVALID, OFF_QUALITY
from tests.support.slow_nodes import Source, build


@pytest.mark.parametrize(
    ("btype", "value", "status"),
    [
        ("Dbpos", Position.CLOSED, READY),
        ("Dbpos", Position.INTERMEDIATE, BLOCKED),
        ("Dbpos", Position.BAD, BLOCKED),
        ("INT32", 3, READY),
        ("FLOAT32", math.nan, BLOCKED),
    ],
)
def test_a_rule_doubts_a_switch_that_has_no_position_and_a_value_that_is_no_number(btype, value, status):
    source = Source(value)
    source.leaves[0].btype = btype
    assert build(GROUP_RULE, value=source).step(0) == status


def test_a_moving_switch_counts_as_where_it_was():
    source = Source(Position.OPEN)
    source.leaves[0].btype = "Dbpos"
    node = build(GROUP_RULE, value=source)
    for position, group in [(Position.OPEN, 2), (Position.INTERMEDIATE, 2), (Position.CLOSED, 0)]:
        source.set(position)
        assert (node.step(5), node.outputs.group) == (READY, group)


@pytest.mark.parametrize(("quality", "group"), [(OFF_QUALITY, 3), (INVALID, 0)])
def test_a_rule_that_is_off_is_passed_over_and_a_doubtful_one_is_not(quality, group):
    node = build(GROUP_SELECTOR, requests={1: Source(2, quality), 2: Source(3)})
    node.step(0)
    node.step(1)
    assert node.outputs.group == group


def test_the_delay_counts_from_the_end_of_a_hold():
    node = build(GROUP_SELECTOR, requests={1: Source(2)}, holds={1: Source(True)})
    node.step(0)
    node.inputs.holds[1].set(False)
    for dt_s, group in [(10, 0), (0.9, 0), (0.1, 2)]:
        node.step(dt_s)
        assert node.outputs.group == group
