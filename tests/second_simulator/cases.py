"""A labelled record from a number and a seed."""

from dataclasses import dataclass

import numpy as np

from .circuit import STEP
from .events import EVENTS, KINDS, MUST_TRIP, Scene, steady
from .fleet import fleet, pick
from .instruments import SAMPLES_PER_CYCLE, measure

LEAST_FAULT_PU = 0.35  # on HV's phases, so at least 0.3 on those of any other clock number
FIRST_CURRENT_PU = 0.1  # the pole whose closing lets a fault draw this much starts the clock


@dataclass(frozen=True)
class Case:
    """`samples` is [winding, sample, Ia Ib Ic In Va Vb Vc Vn] in primary amperes and volts.

    Currents flow into the transformer, and In does so from earth through the star point. Vn is Va + Vb + Vc.
    `inception_s` is when the fault in the zone begins to draw current or, without one, when the event starts.
    """

    name: str
    kind: str
    must_trip: bool
    inception_s: float
    station: str
    rate_hz: int
    samples: np.ndarray
    fault_pu: float
    notes: dict


def _fault_pu(scene, time_s):
    """What the fault adds to the differential current in the steady state of the switches at a time."""
    plant, circuit, speed = scene.plant, scene.plant.circuit, scene.hz / scene.transformer.hz
    opened = circuit.open_at(time_s)
    added = circuit.phasors(opened, speed) - circuit.phasors(opened | set(scene.internal), speed)
    return float(abs(plant.differential(added)).max())


def _draw(kind, transformers, rng):
    """Draws until the label is fair: a fault must draw enough, even while an external one holds the voltage down."""
    while True:
        scene = Scene(pick(rng, transformers), rng)
        (steady if kind == "steady" else EVENTS[kind])(scene)
        if kind not in MUST_TRIP:
            return scene, 0.0
        fault_pu = _fault_pu(scene, scene.inception_s + 0.01)
        if fault_pu >= LEAST_FAULT_PU:
            if "pole_delays_s" in scene.notes:
                closings = sorted(scene.start_s + delay for delay in scene.notes["pole_delays_s"])
                scene.inception_s = next(t for t in closings if _fault_pu(scene, t) >= FIRST_CURRENT_PU)
            return scene, fault_pu


def _wave(scene):
    """The rotating phasor of the sources at every step."""
    length_s, voltage, frequency = scene.ramp
    times = np.arange(0, scene.end_s, scene.plant.circuit.step_s)
    progress = np.clip((times - scene.start_s) / max(length_s, 1e-9), 0, 1)
    angle = np.cumsum(1 + (frequency - 1) * progress) * STEP * scene.hz / scene.transformer.hz
    return (1 + (voltage - 1) * progress) * np.exp(1j * (angle + scene.rng.uniform(0, 2 * np.pi)))


def case(number, seed, small_cts=False, is_steady=False):
    """The kinds take turns by number. The seed chooses the transformers, and both choose the rest."""
    rng = np.random.default_rng([seed, 2 if is_steady else 1, number])
    kind = "steady" if is_steady else KINDS[number % len(KINDS)]
    scene, fault_pu = _draw(kind, [t for t in fleet(seed) if t.tap_steps or kind != "tap_step"], rng)
    scene.has_small_cts = small_cts
    transformer = scene.transformer
    samples = measure(scene, scene.plant.circuit.run(_wave(scene)))
    stated_tap = pick(rng, (scene.tap, 0))
    impedance_error = pick(rng, (0.0, -0.2, 0.2, rng.uniform(-0.2, 0.2)))
    notes = {
        "transformer": f"{transformer.mva} MVA {transformer.group} {transformer.hz} Hz",
        "iron": transformer.iron._asdict(),
        "leakage": [winding.x for winding in transformer.windings],
        "zero_sequence_x": transformer.zero_sequence_x,
        "event_s": scene.start_s,
        "frequency_hz": scene.hz,
        "volts_per_turn": scene.level,
        "tap": scene.tap,
        "stated_tap": stated_tap,
        "impedance_error": impedance_error,
    }
    return Case(
        name=f"{seed}-{number}-{kind}",
        kind=kind,
        must_trip=kind in MUST_TRIP,
        inception_s=scene.inception_s,
        station=transformer.station(transformer.impedance * (1 + impedance_error), stated_tap),
        rate_hz=transformer.hz * SAMPLES_PER_CYCLE,
        samples=samples,
        fault_pu=fault_pu,
        notes=notes | scene.notes,
    )
