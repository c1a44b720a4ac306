"""The kinds of case. Each draws a network and what happens to it."""

from functools import partial

import numpy as np

from .circuit import EARTH
from .fleet import log_uniform, pick
from .plant import Plant

FAULT_TYPES = ("AG", "BG", "CG", "AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC", "ABCG")


class Scene:
    """One case while it is drawn. Times are in seconds from the start of the record."""

    def __init__(self, transformer, rng):
        self.transformer, self.rng = transformer, rng
        self.sides = range(len(transformer.windings))
        self.start_s = self.inception_s = 0.12 + rng.uniform(0, 0.02)
        self.end_s = 0.4
        self.hz = transformer.hz + (rng.uniform(-3, 3) if rng.random() < 0.25 else rng.uniform(-0.1, 0.1))
        self.tap = int(rng.integers(-transformer.tap_steps, transformer.tap_steps + 1))
        turns = transformer.turns(self.tap)
        self.level = float(np.clip(rng.uniform(0.95, 1.05) * turns, 0.9, 1.1) / turns)  # volts per turn
        self.ramp = (0.0, 1.0, 1.0)  # from start_s: its length, and the factors on voltage and frequency
        self.internal = []  # the switches of the fault in the zone
        self.poor_cts = [side for side in self.sides if rng.random() < 0.2]
        self.has_small_cts = False  # the poor ones then saturate from 2.5 times their winding's rated current
        self.notes = {}
        self.plant = None

    def note(self, name, value):
        self.notes[name] = value
        return value

    def side(self):
        """HV or LV, and now and then TV."""
        return 2 if len(self.sides) == 3 and self.rng.random() < 0.2 else int(self.rng.integers(2))

    def name(self, side):
        return self.transformer.windings[side].name

    def build(self, fed, live=(0, 1, 2), loaded=True, split=None, cable=False, x_over_r=(5, 40), weakest=0.15):
        """Puts sources on the sides in `fed`, and loads on the others."""
        rng = self.rng
        self.plant = plant = Plant(self.transformer, self.tap, live, split, log_uniform(rng, 1e-4, 1e-3))
        self.note("sources", [self.name(side) for side in fed])
        self.note("closed_at_start", [self.name(side) for side in self.sides if side in live])
        for side, winding in enumerate(self.transformer.windings):
            unearthed = side > 0 and winding.connection in ("d", "y")
            if side in fed:
                x = log_uniform(rng, 0.008, weakest) if side == 0 else log_uniform(rng, 0.04, 0.4)
                ratio = log_uniform(rng, *x_over_r)
                self.note(f"{winding.name}_source", {"x": x, "x_over_r": ratio})
                angle = 0.0 if side == fed[0] else rng.uniform(-0.7, 0.5) * (x + self.transformer.impedance)
                neutral = rng.uniform(0.3, 3) if unearthed else rng.uniform(0, 0.7) * x * (0.15 + 1j)
                voltage = self.level * plant.ratio(side) * np.exp(1j * angle)
                plant.source(side, voltage, x, ratio, complex(neutral), log_uniform(rng, 30, 150))
                continue
            if unearthed and rng.random() < 0.7:
                plant.earthing(side, rng.uniform(1, 8))
            if loaded:
                size = self.note(f"{winding.name}_load", rng.uniform(0.05, 1) * (0.2 if side == 2 else 1))
                plant.load(side, size, rng.uniform(0.8, 0.999))
        if cable or rng.random() < 0.1:
            side, size = int(rng.integers(2)), rng.uniform(0.01, 0.1)
            self.note("cable", {"side": self.name(side), "pu": size})
            plant.capacitor(plant.terminals[side], size, rng.uniform(20, 60), rng.uniform(3, 20))
        return plant

    def in_service(self, needs=0, **options):
        """Fed from HV, and from LV too by chance or if that is the side that the case `needs`."""
        both = needs == 1 or self.rng.random() < 0.35
        return self.build((0, 1) if both else (0,), loaded=self.rng.random() < 0.85, **options)

    def one_way(self, side, loaded, **options):
        """Supplied from one side, `loaded` by that chance. If not, the other breakers may be open onto a live bus."""
        if self.rng.random() < loaded:
            return self.build((side,), **options)
        if self.rng.random() < 0.3:
            return self.build((side,), loaded=False, **options)
        return self.build(self.live_buses(side), (side,), loaded=False, **options)

    def live_buses(self, side):
        return pick(self.rng, ((side,), (side, 1 - side)))

    def close(self, poles, time_s):
        """Closes three poles, the first at this time."""
        delays = self.rng.uniform(0, pick(self.rng, (0.0, 0.002, 0.005, 0.008)), 3)
        for pole, delay in zip(poles, self.note("pole_delays_s", (delays - delays.min()).tolist()), strict=True):
            self.plant.circuit.close(pole, time_s + delay)

    def open(self, poles, time_s):
        for pole in poles:
            self.plant.circuit.open(pole, time_s)

    def residual(self):
        """Three fluxes that add up to nothing."""
        pattern = np.cos(self.rng.uniform(0, 2 * np.pi) + 2 * np.pi / 3 * np.arange(3))
        peak = min(self.rng.uniform(0, 1), 0.85)
        return self.note("residual_flux", (pattern * peak / abs(pattern).max()).tolist())


def energising(scene, loaded=False, **options):
    side = int(scene.rng.random() < 0.35)
    live = [other for other in scene.sides if loaded and other != side]
    plant = scene.build((side,) if loaded else scene.live_buses(side), live, loaded, **options)
    scene.note("energised_from", scene.name(side))
    plant.circuit.residual.update(zip(plant.limbs, scene.residual(), strict=True))
    scene.close(plant.breakers[side], scene.start_s)


def re_energising(scene):
    rng, side = scene.rng, int(scene.rng.random() < 0.3)
    plant = scene.one_way(side, loaded=0.5, cable=rng.random() < 0.3)
    again = scene.note("reclosed_s", scene.start_s + log_uniform(rng, 0.04, 0.35))
    scene.open(plant.breakers[side], scene.start_s)
    scene.close(plant.breakers[side], again)
    scene.end_s = again + 0.2


def sympathetic_inrush(scene):
    rng = scene.rng
    plant = scene.one_way(0, loaded=0.5, x_over_r=(2, 10), weakest=0.25)
    iron = scene.transformer.iron._replace(knee=rng.uniform(1.1, 1.25), saturated_x=rng.uniform(0.08, 0.25))
    size = scene.note("neighbour_size", log_uniform(rng, 0.7, 3))
    scene.close(plant.neighbour(size, iron, scene.residual()), scene.start_s)
    scene.end_s = scene.start_s + 1


def overexcitation(scene):
    rng = scene.rng
    scene.one_way(int(rng.random() < 0.4), loaded=0.4)
    factor = scene.note("volts_per_hertz", rng.uniform(1.15, 1.5)) / (scene.level * scene.transformer.hz / scene.hz)
    if rng.random() < 0.35:
        slower = max(1 / factor, 0.75)
        scene.ramp = (rng.uniform(0.2, 0.5), factor * slower, slower)
    else:
        scene.ramp = (pick(rng, (0.0, rng.uniform(0.02, 0.4))), factor, 1.0)
    scene.note("ramp", dict(zip(("seconds", "voltage", "frequency"), scene.ramp, strict=True)))
    scene.end_s = scene.start_s + scene.ramp[0] + 0.28


def load_step(scene):
    rng, plant = scene.rng, scene.in_service()
    rejected = scene.note("rejected", bool(rng.random() < 0.4))
    poles = plant.load(1, scene.note("step_pu", rng.uniform(0.2, 1)), rng.uniform(0.7, 0.999), closed=rejected)
    (scene.open if rejected else scene.close)(poles, scene.start_s)


def motor_start(scene):
    rng, plant = scene.rng, scene.in_service()
    size = scene.note("locked_rotor_pu", rng.uniform(0.7, 3))
    scene.close(plant.load(1, size, rng.uniform(0.08, 0.3), closed=False), scene.start_s)


def capacitor_switching(scene):
    rng, plant, side = scene.rng, scene.in_service(), scene.side()
    size = scene.note("bank_pu", rng.uniform(0.05, 0.4) * scene.transformer.windings[side].share)
    scene.note("bank_side", scene.name(side))
    poles = plant.capacitor(plant.buses[side], size, log_uniform(rng, 4, 40), rng.uniform(5, 40), closed=False)
    scene.close(poles, scene.start_s)
    if rng.random() < 0.4:
        scene.open(poles, scene.start_s + 0.15)


def tap_step(scene):
    plant, turns = scene.in_service(), scene.transformer.turns
    step = pick(scene.rng, [s for s in (-1, 1) if abs(scene.tap + s) <= scene.transformer.tap_steps])
    scene.note("tap_step", step)
    for coil in plant.coils[0]:
        time_s = scene.start_s + scene.rng.uniform(0, 0.004)
        plant.circuit.rewind(coil, time_s, turns(scene.tap + step) / turns(scene.tap))


def _short(scene, name, side, nodes, time_s, r, earth_r=0.0, types=FAULT_TYPES):
    """Starts a fault. Returns the switches of the faulted phases, and those of the others."""
    kind = pick(scene.rng, types)
    switches = scene.plant.fault(nodes, r, earth_r if "G" in kind else None)
    faulted = [switches["ABC".index(phase)] for phase in kind.rstrip("G")]
    for switch in faulted:
        scene.plant.circuit.close(switch, time_s)
    scene.note(name, {"side": scene.name(side), "type": kind, "r": r, "earth_r": earth_r, "at_s": time_s})
    return faulted, [switch for switch in switches if switch not in faulted]


def _external(scene, side, types=FAULT_TYPES, **options):
    rng = scene.rng
    plant = scene.in_service(needs=int(side == 0), **options)
    other = 1 if side == 0 else 0
    scene.poor_cts = pick(rng, ([], [side], [side], [other], [other], [side, other], [side, other]))
    r = log_uniform(rng, 2e-4, 0.005) if rng.random() < 0.75 else log_uniform(rng, 0.005, 0.3)
    return _short(scene, "external", side, plant.buses[side], scene.start_s, r, types=types)


def _clear(scene, switches, after_s):
    cleared = scene.note("cleared_s", after_s + scene.rng.uniform(0.04, 0.16))
    scene.open(switches, cleared)
    scene.end_s = max(scene.end_s, cleared + 0.15)
    return cleared


def recovery_inrush(scene):
    rng = scene.rng
    plant = scene.one_way(0, loaded=0.6)
    r = log_uniform(rng, 2e-4, 0.02)
    _clear(scene, _short(scene, "external", 0, plant.buses[0], scene.start_s, r)[0], scene.start_s)


def through_fault(scene):
    _clear(scene, _external(scene, scene.side())[0], scene.start_s)


def through_fault_reclosed(scene):
    faulted, _ = _external(scene, scene.side())
    again = scene.note("reclosed_s", _clear(scene, faulted, scene.start_s) + scene.rng.uniform(0.1, 0.3))
    for switch in faulted:
        scene.plant.circuit.close(switch, again)
    _clear(scene, faulted, again)


def through_fault_evolving(scene):
    rng = scene.rng
    faulted, healthy = _external(scene, scene.side(), FAULT_TYPES[:-2])
    time_s = scene.start_s
    for switch in rng.permutation(healthy)[: rng.integers(1, 3)].tolist():
        time_s = scene.note("evolved_s", time_s + log_uniform(rng, 0.003, 0.06))
        scene.plant.circuit.close(switch, time_s)
    _clear(scene, faulted + healthy, time_s)


def _plan_internal(scene, place):
    """Draws a fault in the zone. Returns the plant's `split`, and a function that starts the fault at a time."""
    rng, side = scene.rng, scene.side()
    scene.note("place", place)
    if place in ("terminal", "resistive"):
        r = log_uniform(rng, 2e-4, 0.01) if place == "terminal" else log_uniform(rng, 0.02, 1.5)

        def start_terminal(time_s):
            scene.internal = _short(scene, "internal", side, scene.plant.terminals[side], time_s, r)[0]

        return None, start_terminal
    if scene.transformer.windings[side].connection == "zn":
        side = 0
    to_earth = place == "turn_to_earth"
    fraction = rng.uniform(0.05, 0.95) if to_earth else max(0.02, log_uniform(rng, 0.01, 0.25))
    reactance = log_uniform(rng, 0.3, 2.2) * (0.02 / fraction) ** 0.4 * (1 - fraction) ** 2
    r = log_uniform(rng, 1e-4, 0.05) if to_earth else fraction * log_uniform(rng, 1e-4, 5e-3)
    phase = int(rng.integers(3))

    def start_winding(time_s):
        circuit, (tapping, end) = scene.plant.circuit, scene.plant.tapping
        scene.internal = [circuit.branch(tapping, EARTH if to_earth else end, r, closed=False)]
        circuit.close(scene.internal[0], time_s)
        scene.note("internal", {"side": scene.name(side), "coil": "ABC"[phase], "fraction": fraction, "r": r})

    return (side, phase, fraction, reactance), start_winding


def internal_fault(scene, place):
    split, start = _plan_internal(scene, place)
    if scene.rng.random() < 0.2:
        scene.one_way(int(scene.rng.random() < 0.3), loaded=0.3, split=split)
    else:
        scene.in_service(split=split)
    start(scene.start_s)
    scene.end_s = 0.3


def energising_onto_fault(scene):
    rng = scene.rng
    split, start = _plan_internal(scene, pick(rng, ("terminal", "resistive", "turn_to_earth", "turn_to_turn")))
    energising(scene, loaded=rng.random() < 0.2, split=split)
    start(scene.start_s)


def external_to_internal(scene):
    rng = scene.rng
    split, start = _plan_internal(scene, pick(rng, ("terminal",) * 3 + ("turn_to_earth", "turn_to_turn")))
    faulted, _ = _external(scene, scene.side(), split=split)
    scene.inception_s = scene.start_s + log_uniform(rng, 0.005, 0.1)
    start(scene.inception_s)
    _clear(scene, faulted, scene.inception_s + 0.02)


def steady(scene):
    """Nothing happens to the network, so that something can to an instrument."""
    scene.build((0,))


MUST_NOT_TRIP = {
    "energising": energising,
    "energising_loaded": partial(energising, loaded=True),
    "energising_cable": partial(energising, cable=True),
    "re_energising": re_energising,
    "sympathetic_inrush": sympathetic_inrush,
    "recovery_inrush": recovery_inrush,
    "overexcitation": overexcitation,
    "load_step": load_step,
    "motor_start": motor_start,
    "capacitor_switching": capacitor_switching,
    "tap_step": tap_step,
    "through_fault": through_fault,
    "through_fault_reclosed": through_fault_reclosed,
    "through_fault_evolving": through_fault_evolving,
}
MUST_TRIP = {
    "terminal_fault": partial(internal_fault, place="terminal"),
    "resistive_fault": partial(internal_fault, place="resistive"),
    "turn_to_earth": partial(internal_fault, place="turn_to_earth"),
    "turn_to_turn": partial(internal_fault, place="turn_to_turn"),
    "energising_onto_fault": energising_onto_fault,
    "external_to_internal": external_to_internal,
}
EVENTS = MUST_NOT_TRIP | MUST_TRIP
KINDS = tuple(EVENTS)
