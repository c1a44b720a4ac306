import copy
import dataclasses
import json
import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from transformer_thermal_model.aging import days_aged
from transformer_thermal_model.cooler import CoolerType
from transformer_thermal_model.model import Model
from transformer_thermal_model.schemas import InputProfile, UserTransformerSpecifications
from transformer_thermal_model.schemas.thermal_model.initial_state import InitialLoad
from transformer_thermal_model.transformer import PaperInsulationType, PowerTransformer

from ied.models.data.declaration import BLOCKED, READY
from ied.models.data.quality import INVALID
from ied.models.protection.thermal.overload import THERMAL
from tests.support.slow_nodes import Source, build, feed, winding

DAY_S = 86_400


def thermal(settings=None, **keywords):
    return build(THERMAL, settings, windings={1: winding()}, **keywords)


def carry(node, load_pu, duration_s):
    feed(node.inputs.windings[1], current_pu=load_pu)
    return node.step(duration_s)


@pytest.mark.parametrize(
    ("cooling", "oil_s", "winding_s"), [(CoolerType.ONAF, 9000, 420), (CoolerType.ONAN, 12600, 600)]
)
def test_agrees_with_transformer_thermal_model(cooling, oil_s, winding_s):
    minutes = np.arange(2 * 1440)
    loads = np.repeat(np.random.default_rng(1).uniform(0.2, 1.5, 48), 60)
    ambients = 20 + 10 * np.sin(2 * np.pi * minutes / 1440)
    specification = UserTransformerSpecifications(
        load_loss=6000, no_load_loss=1000, nom_load_sec_side=1, amb_temp_surcharge=0,
        top_oil_temp_rise=52, winding_oil_gradient=20, hot_spot_fac=1.3,
    )  # fmt: skip
    profile = InputProfile.create(pd.date_range("2024-06-01", periods=len(minutes), freq="min"), loads, ambients)
    transformer = PowerTransformer(user_specs=specification, cooling_type=cooling)
    expected = Model(profile, transformer, InitialLoad(initial_load=0)).run()

    sensor = Source(20.0)
    node = thermal({"ConsTms1": oil_s, "WndConsTms": winding_s}, ambient=sensor)
    seen = []
    for minute, load, ambient in zip(minutes, loads, ambients, strict=True):
        sensor.set(ambient)
        carry(node, load, 60 if minute else 0)
        seen.append((node.outputs.top_oil_c, node.outputs.hot_spot_c))
    top_oil, hot_spot = zip(*seen, strict=True)
    assert top_oil == approx(list(expected.top_oil_temp_profile), rel=1e-6)
    assert hot_spot == approx(list(expected.hot_spot_temp_profile), rel=1e-6)
    aged_h = 24 * days_aged(expected.hot_spot_temp_profile, PaperInsulationType.NORMAL)
    assert node.outputs.life_lost_h == approx(aged_h, rel=0.02)


def test_rated_load_gives_the_reference_temperature_and_normal_ageing():
    node = thermal()
    carry(node, 1, 2 * DAY_S)
    before_h = node.outputs.life_lost_h
    carry(node, 1, DAY_S)
    shown = node.outputs
    assert (shown.top_oil_c, shown.hot_spot_c, shown.ageing_rate) == approx((72, 98, 1))
    assert shown.life_lost_h - before_h == approx(24)
    assert not (shown.alarm or shown.operate)


@pytest.mark.parametrize(("upgraded", "rates"), [(False, [0.125, 1, 4, 128]), (True, [0.036, 0.282, 1, 17.2])])
def test_ageing_rates_of_the_loading_guide(upgraded, rates):
    settings = thermal({"ThmPap": upgraded}).settings
    assert [settings.ageing_rate(celsius) for celsius in (80, 98, 110, 140)] == approx(rates, rel=0.01)


def test_the_step_length_does_not_matter():
    coarse, fine = thermal(), thermal()
    carry(coarse, 1.5, 3600)
    for _ in range(7200):
        carry(fine, 1.5, 0.5)
    assert coarse.outputs.hot_spot_c == approx(fine.outputs.hot_spot_c)
    assert coarse.outputs.life_lost_h == approx(fine.outputs.life_lost_h, rel=1e-3)


@pytest.mark.parametrize("fault_pu", [8, 25, 1000])
def test_a_short_circuit_after_full_load_does_not_trip(fault_pu):
    node = thermal()
    carry(node, 1, DAY_S)
    carry(node, fault_pu, 2)
    assert not (node.outputs.alarm or node.outputs.operate)


def test_an_overload_alarms_twice_then_trips_and_resets_three_kelvin_lower():
    node, first = thermal(), {}
    for _ in range(3600):
        carry(node, 2, 1)
        for stage in ("alarm", "high_alarm", "operate"):
            if getattr(node.outputs, stage):
                first.setdefault(stage, node.outputs.hot_spot_c)
    assert first == approx({"alarm": 110, "high_alarm": 120, "operate": 140}, abs=0.2)
    while node.outputs.operate:
        carry(node, 0, 1)
    assert node.outputs.hot_spot_c == approx(137, abs=0.2)


def test_top_oil_trips_on_its_own():
    node = thermal({"OilTmpMax": 70})
    carry(node, 1, DAY_S)
    assert node.outputs.operate


def test_the_most_loaded_phase_of_any_winding_counts():
    high = feed(winding(110), current_pu=0.5)
    high.phasors.current_a[1] *= 2.4
    node = build(THERMAL, windings={1: high, 2: feed(winding(), current_pu=0.9)})
    node.step(0)
    assert node.outputs.load_pu == approx(1.2)


def test_a_first_start_is_at_no_load_and_never_trips():
    node = thermal()
    carry(node, 2, 0)
    assert node.outputs.hot_spot_c == approx(20 + 52 / 7**0.8)
    node = thermal({"OilTmpMax": 50, "EnvTmpSet": 60})
    carry(node, 2, 0.1)
    assert not node.outputs.operate


@pytest.mark.parametrize("doubtful", [None, math.nan])
def test_doubtful_current_holds_the_state_and_blocks_the_trip(doubtful):
    node = thermal()
    carry(node, 2, 3600)
    held = copy.deepcopy(node.memory)
    assert carry(node, doubtful, 3600) == BLOCKED
    assert (node.memory, node.outputs.operate, node.outputs.blocked) == (held, False, True)
    assert carry(node, 2, 0) == READY
    assert node.outputs.operate and not node.reason


def test_a_block_input_stops_the_trip_but_not_the_model():
    node = thermal(blocks={1: Source(False, INVALID)})
    carry(node, 2, 3600)
    assert node.outputs.high_alarm and not node.outputs.operate


@pytest.mark.parametrize("sensor", [Source(35, INVALID), Source(850), Source(math.nan)])
def test_a_failed_sensor_falls_back_to_the_setting(sensor):
    node = thermal(ambient=sensor)
    carry(node, 1, 2 * DAY_S)
    assert node.outputs.hot_spot_c == approx(98)
    assert "ambient" in node.reason


def test_a_restart_carries_on():
    node = thermal()
    carry(node, 1.3, 3600)
    restarted = thermal(memory=json.loads(json.dumps(dataclasses.asdict(node.memory))))
    carry(restarted, 1.3, 0)
    assert vars(restarted.outputs) == vars(node.outputs)
