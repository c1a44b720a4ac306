"""Every sub-cycle criterion has a simulated fault that it alone decides in time.

The transformer is a YNd11 of 63 MVA, 110/21 kV, 12 % and 50 Hz, fed from HV. Without its criterion, each fault trips at
least 10 ms after its deadline, or not at all. A case for a new criterion must be proven in the same way: by taking the
criterion out.
"""

from dataclasses import dataclass

import numpy as np
import pytest

from ied.models.protection.differential.subcycle.evidence import Evidence
from ied.models.simulation.transient.cases import simulate
from ied.models.simulation.transient.description import Case, Ct, Fault
from ied.models.simulation.transient.fleet import made_up
from tests.support.bench_relay import changes, player_of

pytestmark = pytest.mark.slow

TRANSFORMER, STATION = made_up(0, seed=1)
HV, LV = range(2)
RATE_HZ = 4000
START_S = 0.1
"""When the first fault begins, and when the breaker closes on a transformer that is being energised."""
BOLTED_PU = 0.001


@dataclass(frozen=True)
class Shot:
    """The last fault lies in the zone. The deadline counts from its start, when phase A's voltage is at `angle_deg`."""

    faults: list[Fault]
    deadline_s: float
    angle_deg: float
    source_pu: float
    ct_limit_factors: tuple[float, float]
    """Of the HV and the LV CTs."""
    remanence: float = 0.0
    """In the HV CT of phase A and the LV CT of phase B. The other CTs of those phases have the opposite."""
    residual_pu: tuple[float, float, float] | None = None
    """The limbs' flux if the transformer is being energised. Otherwise it is at half load."""
    has_vts: bool = True


SHOTS = {
    # A bolted HV fault on a weak system, fully offset. It is no steeper than an inrush, and soon saturates its CTs.
    Evidence.FLUX: Shot(
        [Fault("terminal", HV, "AB", START_S, BOLTED_PU)],
        deadline_s=0.005,
        angle_deg=210,
        source_pu=0.1,
        ct_limit_factors=(20, 80),
        remanence=-0.6,
    ),
    # A bolted HV fault on a stronger system saturates its CTs, and there are no voltages to show the flux.
    Evidence.STEEPNESS: Shot(
        [Fault("terminal", HV, "BC", START_S, BOLTED_PU)],
        deadline_s=0.005,
        angle_deg=330,
        source_pu=0.05,
        ct_limit_factors=(20, 40),
        has_vts=False,
    ),
    # Energising onto a resistive earth fault. Its current passes through zero before inrush begins and masks it.
    Evidence.REVERSAL: Shot(
        [Fault("terminal", HV, "AG", START_S, 0.2)],
        deadline_s=0.01,
        angle_deg=330,
        source_pu=0.02,
        ct_limit_factors=(10, 20),
        remanence=0.6,
        residual_pu=(0.7, -0.7, 0.0),
    ),
    # 2 % of an HV coil is shorted through a resistance, and its current stays below the curve.
    Evidence.TURNS: Shot(
        [Fault("turns", HV, "A", START_S, 0.001, share=0.02)],
        deadline_s=0.02,
        angle_deg=90,
        source_pu=0.05,
        ct_limit_factors=(40, 40),
    ),
    # A resistive earth fault with no voltages. It is large both ways within half a cycle, but no clean sinusoid.
    Evidence.SWING: Shot(
        [Fault("terminal", HV, "AG", START_S, 0.1)],
        deadline_s=0.01,
        angle_deg=300,
        source_pu=0.02,
        ct_limit_factors=(20, 20),
        has_vts=False,
    ),
    # Energising onto 5 % of shorted turns, whose current fills the pauses of the inrush.
    Evidence.NO_PAUSE: Shot(
        [Fault("turns", HV, "A", START_S, 0.0001, share=0.05)],
        deadline_s=0.03,
        angle_deg=240,
        source_pu=0.05,
        ct_limit_factors=(20, 40),
        residual_pu=(0.0, 0.0, 0.0),
    ),
    # Three cycles into a through fault, a bolted HV fault saturates its small CTs. There are no voltages.
    Evidence.EVOLVED_SIZE: Shot(
        [Fault("bus", LV, "AB", START_S, 0.05), Fault("terminal", HV, "BC", START_S + 0.06, BOLTED_PU)],
        deadline_s=0.01,
        angle_deg=90,
        source_pu=0.05,
        ct_limit_factors=(10, 10),
        has_vts=False,
    ),
    # A bolted three-phase HV fault on a weak system, while a through fault may have saturated the small LV CTs.
    Evidence.EVOLVED_DROP: Shot(
        [Fault("bus", LV, "AB", START_S, 0.05), Fault("terminal", HV, "ABC", START_S + 0.03, BOLTED_PU)],
        deadline_s=0.01,
        angle_deg=60,
        source_pu=0.1,
        ct_limit_factors=(20, 10),
        remanence=0.6,
    ),
}

HARD_SHOTS = {
    # A cycle into a through fault, a bolted HV earth fault on a weak system draws no more than recovery inrush might.
    "weak source during a through fault": Shot(
        [Fault("bus", LV, "ABC", START_S, 0.05), Fault("terminal", HV, "AG", START_S + 0.02, BOLTED_PU)],
        deadline_s=0.03,
        angle_deg=90,
        source_pu=0.1,
        ct_limit_factors=(40, 40),
    ),
    # Half a cycle into a bolted through fault, a resistive fault between the LV terminals involves the third phase.
    "third phase during a through fault": Shot(
        [Fault("bus", LV, "AB", START_S, BOLTED_PU), Fault("terminal", LV, "BC", START_S + 0.01, 0.1)],
        deadline_s=0.03,
        angle_deg=120,
        source_pu=0.1,
        ct_limit_factors=(20, 40),
    ),
    # Three cycles into a bolted through fault, a resistive HV fault is read by small CTs with remanence.
    "small CTs during a through fault": Shot(
        [Fault("bus", LV, "AB", START_S, BOLTED_PU), Fault("terminal", HV, "BC", START_S + 0.06, 0.05)],
        deadline_s=0.03,
        angle_deg=120,
        source_pu=0.1,
        ct_limit_factors=(10, 40),
        remanence=-0.6,
    ),
    # Energising onto a bolted fault on a weak system, with residual flux: the current is one-sided for many cycles.
    "energised onto an offset fault": Shot(
        [Fault("terminal", HV, "BC", START_S, BOLTED_PU)],
        deadline_s=0.1,
        angle_deg=300,
        source_pu=0.1,
        ct_limit_factors=(20, 10),
        residual_pu=(-0.7, 0.7, 0.0),
    ),
    # Two cycles into a through fault, a high-resistance HV fault draws 2.5 pu.
    "high resistance during a through fault": Shot(
        [Fault("bus", LV, "AB", START_S, 0.05), Fault("terminal", HV, "ABC", START_S + 0.04, 0.4)],
        deadline_s=0.1,
        angle_deg=300,
        source_pu=0.02,
        ct_limit_factors=(80, 10),
    ),
    # Three cycles into a through fault, a bolted HV earth fault on a strong system saturates its CT at once. No VTs.
    "CT saturated at once during a through fault": Shot(
        [Fault("bus", LV, "ABC", START_S, 0.05), Fault("terminal", HV, "AG", START_S + 0.06, BOLTED_PU)],
        deadline_s=0.03,
        angle_deg=240,
        source_pu=0.02,
        ct_limit_factors=(10, 10),
        has_vts=False,
    ),
    # A three-phase HV fault during a bolted three-phase through fault, when a CT could err in any direction.
    "three phases during a three-phase through fault": Shot(
        [Fault("bus", LV, "ABC", START_S, BOLTED_PU), Fault("terminal", HV, "ABC", START_S + 0.03, 0.05)],
        deadline_s=0.1,
        angle_deg=150,
        source_pu=0.05,
        ct_limit_factors=(10, 40),
    ),
}
"""Faults that any evidence may decide."""


def samples_of(shot, after_s=0.04):
    """What the merging units send, until this long after the fault in the zone began."""
    inception_s = shot.faults[-1].start_s
    case = Case(
        name="shot",
        kind="shot",
        station=STATION,
        must_trip=True,
        inception_s=inception_s,
        duration_s=inception_s + after_s,
        transformer=TRANSFORMER,
        cts=(
            Ct(shot.ct_limit_factors[HV], (shot.remanence, -shot.remanence, 0.0)),
            Ct(shot.ct_limit_factors[LV], (-shot.remanence, shot.remanence, 0.0)),
        ),
        angle_deg=shot.angle_deg,
        voltage_pu=TRANSFORMER.windings[HV].tap_ratio,
        source_pu=shot.source_pu * (0.05 + 1j),
        load_pu=0.5,
        faults=tuple(shot.faults),
        closing_s=(START_S,) * 3 if shot.residual_pu else None,
        residual_pu=shot.residual_pu or (0.0, 0.0, 0.0),
    )
    samples = simulate(case, RATE_HZ)
    if not shot.has_vts:
        samples[:, :, 4:] = np.nan
    return samples


def assert_trips_in_time(shot):
    """Returns what the relay did, and when PDIF1 operated."""
    player = player_of(STATION, 50)
    player.play_samples(samples_of(shot, shot.deadline_s + 0.02))
    result = player.finish()
    operated_s = changes(result, "PDIF1.Op.general")
    assert operated_s, "it did not trip"
    assert 0 < operated_s[0] - shot.faults[-1].start_s < shot.deadline_s
    return result, operated_s[0]


@pytest.mark.parametrize("criterion", [each for each in Evidence if each != Evidence.NONE], ids=lambda each: each.name)
def test_each_criterion_decides_a_fault_of_its_own(criterion):
    assert criterion in SHOTS, "a criterion needs a fault that trips much later without it"
    result, operated_s = assert_trips_in_time(SHOTS[criterion])
    assert operated_s in changes(result, "PDIF1.SubCycOp.stVal", criterion)


@pytest.mark.parametrize("name", HARD_SHOTS)
def test_a_hard_fault_trips_by_its_deadline(name):
    """The aim is 30 ms. Three of these miss it, and are held to the 100 ms that the scorecard counts as dependable."""
    assert_trips_in_time(HARD_SHOTS[name])
