"""The estimators' and the model-based methods in a relay, on simulated transformers and worked figures."""

import cmath
import math
from dataclasses import replace
from random import Random

import numpy as np
import pytest

from ied.methods import choose, estimators
from ied.models.kernel import record
from ied.models.methods.model_based.quadrant import QUADRANT, Settings, Side, side
from ied.models.simulation.transient.cases import draw, simulate
from ied.models.simulation.transient.description import Ct, Fault
from ied.models.simulation.transient.fleet import made_up
from ied.research.scoring.subject import Subject
from ied.research.scoring.trials import Trial, play
from ied.scl.reader.document import Document
from ied.scl.station import parse_station
from ied.scl.writer import write_scd

UNIT, STATION = made_up(0, 1)  # YNd11, 50 Hz
RATE_HZ, CYCLE_S = 4000, 0.02
MODELS = ["winding-equation", "flux-slope", "incremental-quadrant"]
VOLTAGES = slice(4, 7)


def varied(name, tag, **settings):
    choice = choose(name)
    return replace(choice, name=f"{name} {tag}", method=replace(choice.method, node_settings=settings))


CHOICES = [*map(choose, estimators.METHODS), *(varied(name, "alone", FbkEna=False) for name in MODELS)]


@pytest.fixture(scope="module")
def judge():
    subject = Subject(Document.parse(write_scd(parse_station(STATION))), "T1")

    def outcomes(case, samples=None):
        samples = simulate(case, RATE_HZ) if samples is None else samples
        trial = Trial(case.name, case.kind, case.must_trip, case.inception_s, subject, samples)
        return {each.method: each for each in play(trial, CHOICES)}

    return outcomes


def drawn(kind, seed=0, **changes):
    """With CTs that do not saturate, unless they are given."""
    case = draw(kind, UNIT, Random(seed))
    return replace(case, **{"cts": (Ct(), Ct()), "load_pu": 0.6 + 0.2j, "vt_side": "transformer"} | changes)


def faulted(place, winding, phases, resistance_pu, share=0.0):
    case = drawn("terminal-fault", source_pu=0.01 + 0.1j)
    return replace(case, faults=(Fault(place, winding, phases, case.inception_s, resistance_pu, share),))


def delay_s(outcome):
    return outcome.trip_s - outcome.inception_s


def tripped(outcomes):
    return [name for name, each in outcomes.items() if each.trip_s is not None]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("limit_factor", [math.inf, 10])
@pytest.mark.parametrize("kind", ["inrush", "through-fault", "recovery-inrush", "overexcitation"])
def test_no_method_trips_a_healthy_transformer(judge, kind, limit_factor, seed):
    outcomes = judge(drawn(kind, seed, cts=(Ct(limit_factor), Ct(2 * limit_factor))))
    assert {each.verdict for each in outcomes.values()} == {"stable"}


@pytest.mark.parametrize("seed", range(4))
def test_the_counts_never_reach_their_limits_on_inrush(judge, seed):
    case = drawn("inrush", seed, residual_pu=(0.8, -0.4, -0.4), angle_deg=0.0)
    outcomes = judge(case)
    assert outcomes["dft"].started
    assert not outcomes["flux-slope alone"].started
    assert not outcomes["winding-equation alone"].started


@pytest.mark.parametrize(
    "fault", [("terminal", 1, "AB", 0.01), ("terminal", 1, "ABC", 0.01), ("earth", 0, "B", 0.002, 0.5)], ids=str
)
def test_each_trips_for_an_internal_fault_by_its_own_criterion(judge, fault):
    outcomes = judge(faulted(*fault))
    assert {each.verdict for each in outcomes.values()} == {"tripped"}
    assert all(each.tripped_by.endswith("PDIF1") for each in outcomes.values())
    assert 0.25 * CYCLE_S <= delay_s(outcomes["winding-equation alone"]) + 1 / RATE_HZ < CYCLE_S
    assert 0.9 * CYCLE_S < delay_s(outcomes["flux-slope alone"]) < 1.3 * CYCLE_S
    assert delay_s(outcomes["incremental-quadrant alone"]) < CYCLE_S


@pytest.mark.parametrize("circulating_pu", [0.5, 5.0])
def test_a_current_that_circulates_in_the_delta_leaves_no_residual(judge, circulating_pu):
    """Each coil's own equation, with the delta's line currents and voltages made from those of its coils."""
    case = drawn("through-fault")
    angles = math.tau * 50 * np.arange(1600) / RATE_HZ
    turning = np.exp(1j * (angles - math.tau / 3 * np.arange(3)[:, None]))
    circulating = circulating_pu * np.clip((angles - 40) / 6, 0, 1) * np.sin(angles)
    star = 0.6 * turning.real + circulating

    def at_terminals(current):
        return turning.real + UNIT.impedance_pu / 2 * (np.gradient(current, angles, axis=1) + current / 30)

    coil_volts, coil_amperes = at_terminals(-star), -star
    delta_volts = (coil_volts - np.roll(coil_volts, -1, axis=0)) / math.sqrt(3)
    delta_amperes = (coil_amperes - np.roll(coil_amperes, -1, axis=0)) / math.sqrt(3)
    samples = np.zeros((2, len(angles), 8))
    for end, (volts, amperes) in enumerate([(at_terminals(star), star), (delta_volts, delta_amperes)]):
        peak_v = UNIT.windings[end].rated_v * UNIT.windings[end].tap_ratio * math.sqrt(2 / 3)
        samples[end, :, :3], samples[end, :, VOLTAGES] = amperes.T * UNIT.rated_va / 1.5 / peak_v, volts.T * peak_v
    samples[:, :, 3] = samples[:, :, :3].sum(axis=2)
    assert not judge(case, samples)["winding-equation alone"].started

    # The method was watching: the same waves are a fault once the delta feeds in.
    samples[1, 1200:, :3] *= -3
    samples[1, 1200:, VOLTAGES] *= 0.8
    assert judge(case, samples)["winding-equation alone"].started


@pytest.mark.parametrize("lost", [0.0, math.nan])
@pytest.mark.parametrize("phases", [slice(4, 5), VOLTAGES], ids=["one", "all"])
def test_after_a_vt_failure_only_the_phasor_element_decides(judge, phases, lost):
    for case in faulted("terminal", 1, "AB", 0.01), drawn("recovery-inrush"), drawn("overexcitation"):
        samples = simulate(case, RATE_HZ)
        samples[:, round((case.inception_s - 0.01) * RATE_HZ) :, phases] = lost
        if math.isnan(lost):
            samples[1] = simulate(case, RATE_HZ)[1]  # with no voltage at all the node is blocked
        outcomes = judge(case, samples)
        for name in MODELS:
            assert outcomes[f"{name} alone"].trip_s is None
            assert outcomes[name].verdict == ("tripped" if case.must_trip else "stable")


def test_without_voltages_the_model_based_methods_say_so(judge):
    case = faulted("terminal", 1, "AB", 0.01)
    samples = simulate(case, RATE_HZ)
    samples[:, :, 4:] = math.nan
    outcomes = judge(case, samples)
    assert all("voltages" in outcomes[name].not_applicable for name in MODELS)
    assert outcomes["kalman"].verdict == "tripped"


@pytest.mark.parametrize("channel", [0, 4])
def test_one_corrupt_sample_trips_nothing(judge, channel):
    case = drawn("through-fault", faults=())
    samples = simulate(case, RATE_HZ)
    samples[0, 800, channel] = 60 * samples[0, :, channel].max()
    assert not tripped(judge(case, samples))


def test_the_quadrant_method_abstains_on_energising(judge):
    case = drawn("energise-onto-fault")
    case = replace(case, faults=(Fault("terminal", 1, "AB", case.inception_s, 0.1),))
    outcomes = judge(case)
    assert outcomes["incremental-quadrant alone"].verdict == "miss"
    assert outcomes["incremental-quadrant"].verdict == "tripped"


def polar(size, degrees):
    return cmath.rect(size, math.radians(degrees))


@pytest.fixture
def settings():
    settings = record(Settings)
    for each in QUADRANT.settings:
        settings[each.name] = each.spec.default * each.spec.scale
    return settings


def test_the_quadrants_of_a_transformer_between_two_sources(settings):
    source_x, source_y, transformer = polar(0.1, 80), polar(0.2, 80), polar(0.12, 88)

    def seen(fault_at):
        """ΔV and ΔI at x and y, for a unit of current drawn at bus x, the transformer's middle or bus y."""
        half = 2 / transformer
        admittances = [[1 / source_x + half, -half, 0], [-half, 2 * half, -half], [0, -half, 1 / source_y + half]]
        x, middle, y = np.linalg.solve(admittances, -np.eye(3)[fault_at])
        return [(x, (x - middle) * half), (y, (y - middle) * half)]

    internal, external = seen(1), seen(2)
    assert [v / i for v, i in internal] == pytest.approx([polar(0.1, -100), polar(0.2, -100)])
    assert [v / i for v, i in external] == pytest.approx([polar(0.1, -100), polar(0.219, 84.4)], rel=0.005)
    assert [side(v, i, settings) for v, i in internal] == [Side.INSIDE, Side.INSIDE]
    assert [side(v, i, settings) for v, i in external] == [Side.INSIDE, Side.OUTSIDE]


def test_the_quadrants_are_15_degrees_wider_and_need_enough_change(settings):
    wanted = {-14: Side.OUTSIDE, 104: Side.OUTSIDE, 166: Side.INSIDE, -76: Side.INSIDE}
    wanted |= dict.fromkeys((-16, 106, 164, -74), Side.NEITHER)
    assert {angle: side(polar(0.1, angle), 1 + 0j, settings) for angle in wanted} == wanted
    assert side(polar(0.009, -100), 1 + 0j, settings) == side(polar(0.1, -100), 0.09 + 0j, settings) == Side.UNKNOWN
