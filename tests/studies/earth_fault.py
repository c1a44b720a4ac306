"""Restricted earth fault on the second simulator: `python -m tests.studies.earth_fault CASES SEED`."""

import logging
import pickle
import sys
from collections import Counter, defaultdict
from functools import cache
from pathlib import Path

import numpy as np

from ied.playback import Player
from ied.relay.relay import Relay
from ied.scl.reader.document import Document
from ied.scl.station import parse_station
from ied.scl.writer import write_scd
from tests.second_simulator.cases import _wave
from tests.second_simulator.circuit import EARTH
from tests.second_simulator.events import MUST_NOT_TRIP, Scene
from tests.second_simulator.fleet import fleet, log_uniform, pick
from tests.second_simulator.instruments import measure

PRINCIPLES = ("residual-bias", "phase-bias", "directional")
NEAR_NEUTRAL = "fault at 5 %"
STABLE = ("through_fault", "through_fault_reclosed", "through_fault_evolving", "energising", "recovery_inrush")


def _earthed(transformer):
    return [side for side, winding in enumerate(transformer.windings) if winding.connection == "yn"]


def _near_neutral(scene):
    side, fraction = pick(scene.rng, _earthed(scene.transformer)), 0.05
    reactance = log_uniform(scene.rng, 0.3, 2.2) * (0.02 / fraction) ** 0.4 * (1 - fraction) ** 2
    plant = scene.in_service(split=(side, int(scene.rng.integers(3)), fraction, reactance))
    plant.circuit.close(plant.circuit.branch(plant.tapping[0], EARTH, 1e-3, closed=False), scene.start_s)
    scene.note("neutral_r", scene.transformer.windings[side].neutral_r)
    scene.end_s = 0.3


def draw(kind, number, seed):
    """The scene, and its samples."""
    rng = np.random.default_rng([seed, 2, number])
    scene = Scene(pick(rng, [each for each in fleet(seed) if _earthed(each)]), rng)
    (_near_neutral if kind == NEAR_NEUTRAL else MUST_NOT_TRIP[kind])(scene)
    return scene, measure(scene, scene.plant.circuit.run(_wave(scene)))


@cache
def _model(station):
    return pickle.dumps(Document.parse(write_scd(parse_station(station))).model("T1"))


def operate_ms(scene, samples, **settings):
    """After the event's start, or None."""
    transformer = scene.transformer
    model = pickle.loads(_model(transformer.station(transformer.impedance, 0)))
    nodes = [name for name in model.nodes if f"{name}.RefMod" in model.objects]
    chosen = {f"{node}.{name}": value for node in nodes for name, value in {"Mod": "on", **settings}.items()}
    player = Player(Relay(model, transformer.hz, chosen, direct=True), Path("study"))
    player.play_samples(samples)
    operates = {f"{node}.Op.general" for node in nodes}
    times = (each.time_s - scene.start_s for each in player.finish().events if each.value and each.ref in operates)
    return next((1e3 * time_s for time_s in times), None)


def main(count, seed):
    variants = {name: {"RefMod": name} for name in PRINCIPLES} | {"residual-bias, no hold": {"ExFltEna": False}}
    cases, times = Counter(), defaultdict(list)
    for number in range(count):
        kind = (NEAR_NEUTRAL, *STABLE)[number % (len(STABLE) + 1)]
        scene, samples = draw(kind, number, seed)
        kind += ", resistor" * (scene.notes.get("neutral_r", 0) > 0.01)
        cases[kind] += 1
        for name, settings in variants.items():
            if (time_ms := operate_ms(scene, samples, **settings)) is not None:
                times[kind, name].append(time_ms)
                if kind in STABLE:
                    print(f"case {number}, {kind}: {name} operates after {time_ms:.0f} ms", file=sys.stderr)
    for kind, name in ((kind, name) for kind in cases for name in variants):
        found = times[kind, name]
        speed = f", median {np.median(found):.0f} ms, at most {max(found):.0f} ms" if found else ""
        print(f"{kind}, {name}: operates in {len(found)} of {cases[kind]}{speed}")


if __name__ == "__main__":
    logging.getLogger("ied.relay").setLevel(logging.ERROR)
    main(*map(int, sys.argv[1:]))
