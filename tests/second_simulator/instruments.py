"""CTs, VTs and merging units, with their errors and failures."""

import numpy as np
from numba import njit

from .circuit import STEP, STEPS_PER_CYCLE
from .fleet import log_uniform, pick

SAMPLES_PER_CYCLE = 80
CHANNELS = ("Ia", "Ib", "Ic", "In", "Va", "Vb", "Vc", "Vn")
COUNTS = np.array([0.001] * 4 + [0.01] * 4)  # amperes and volts, as in 9-2LE
EARLIEST_SATURATION_S = 0.002
CT_LOOP_WIDTH = 0.15


@njit(cache=True, fastmath=True)
def current_transformer(primary, knee, exponent, remanence, burden_x, swing=0.0):
    """The secondary current of a power-law core with hysteresis, in per unit of the CT's rated peak.

    The burden is 1 + j burden_x, so a symmetrical current of about `knee` just saturates the core. The flux starts
    at `remanence` times the knee, plus the `swing` of the load current.
    """
    coercive = max(0.002, 1.1 * abs(remanence) ** exponent)
    friction = -np.sign(remanence) * abs(remanence) ** exponent / coercive
    flux, secondary = remanence + swing / knee, primary.copy()
    gain, memory = (STEP / 2 + burden_x) / knee, (STEP / 2 - burden_x) / knee
    for n in range(1, len(primary)):
        unloaded = flux + memory * secondary[n - 1] + gain * primary[n]
        new, held, exciting = flux, friction, 0.0
        for _ in range(100):
            power = abs(new) ** (exponent - 1)
            held = min(1.0, max(-1.0, friction + (new - flux) / CT_LOOP_WIDTH))
            exciting = new * power + coercive * held
            error = unloaded - gain * exciting - new
            if abs(error) < 1e-7:
                break
            new += min(0.1, max(-0.1, error / (1 + gain * exponent * power)))
        flux, friction, secondary[n] = new, held, primary[n] - exciting
    return secondary


@njit(cache=True)
def second_order(signal, harmonic, damping, band_pass, speed):
    """A low-pass or band-pass filter by the bilinear rule, settled on the sine that the signal starts with."""
    k = np.tan(harmonic * STEP / 2)
    a0, a1, a2 = 1 + 2 * damping * k + k * k, 2 * k * k - 2, 1 - 2 * damping * k + k * k
    b0, b1, b2 = (2 * damping * k, 0.0, -2 * damping * k) if band_pass else (k * k, 2 * k * k, k * k)
    back, quarter = np.exp(-1j * speed * STEP), STEPS_PER_CYCLE // 4
    angle = quarter * speed * STEP
    phasor = complex(signal[0], (signal[0] * np.cos(angle) - signal[quarter]) / np.sin(angle))
    phasor *= (b0 + b1 * back + b2 * back**2) / (a0 + a1 * back + a2 * back**2)
    out = np.empty_like(signal)
    out[0], out[1] = phasor.real, (phasor / back).real
    for n in range(2, len(signal)):
        out[n] = (b0 * signal[n] + b1 * signal[n - 1] + b2 * signal[n - 2] - a1 * out[n - 1] - a2 * out[n - 2]) / a0
    return out


def _currents(scene, side, ideal):
    """Passes rows of per-unit current through CTs of one type."""
    rng, transformer, step_s = scene.rng, scene.transformer, scene.plant.circuit.step_s
    rating = transformer.windings[side].ct_primary / transformer.amperes(side)
    primary = np.ascontiguousarray(ideal / rating)
    knee = log_uniform(rng, 6, 30) if side in scene.poor_cts else log_uniform(rng, 30, 250)
    if scene.has_small_cts and side in scene.poor_cts:
        knee *= 2.5 / 6 * transformer.windings[side].share / rating
    exponent, burden_x = int(rng.integers(20, 36)), pick(rng, (0.0, rng.uniform(0, 0.5)))
    remanence = np.clip(rng.uniform(-1, 1, 4) * pick(rng, (0.2, 0.6, 1.0)), -0.8, 0.8)
    early = primary[:, : round((scene.start_s + EARLIEST_SATURATION_S) / step_s) + 1]
    flux = np.cumsum(early, axis=1) * STEP + burden_x * early
    flux -= flux[:, : round(1 / (scene.hz * step_s))].mean(axis=1, keepdims=True)
    # Neither load nor the first moments of the event may take a core to where it draws a tenth of rated current.
    needed = abs(flux) / (0.1 ** (1 / exponent) - np.sign(flux) * remanence[:, None])
    knees = max(knee, needed.max()) * rng.uniform(1, 1.15, 4)
    notes = {"knee": knees.tolist(), "remanence": remanence.tolist(), "exponent": exponent, "burden_x": burden_x}
    rows = [current_transformer(primary[k], knees[k], exponent, remanence[k], burden_x, flux[k, 0]) for k in range(4)]
    scene.note(f"{scene.name(side)}_ct", notes | {"worst_error_pu": float(abs(rows - primary)[:3].max() * rating)})
    return [row * rating * rng.uniform(0.997, 1.003) for row in rows]


def _voltages(scene, side, x, speed):
    """Three rows of per-unit voltage, and the steps by which each is read early."""
    rng, plant = scene.rng, scene.plant
    on_bus = bool(rng.random() < 0.5)
    rows = [x[:, node] * rng.uniform(0.99, 1.01) for node in (plant.buses if on_bus else plant.terminals)[side]]
    capacitive = bool(scene.transformer.windings[side].kv >= 100 and rng.random() < 0.4)
    if capacitive:  # the divider and its reactor are a tuned circuit, which the burden damps
        damping = log_uniform(rng, 2, 10)
        rows = [second_order(row, 1.0, damping, True, speed) for row in rows]
    scene.note(f"{scene.name(side)}_vt", {"on": "bus" if on_bus else "transformer", "cvt": capacitive})
    return rows, np.radians(rng.uniform(-1, 1, 3)) / STEP


def _spoil(scene, samples):
    """Adds the errors and failures of channels to per-unit samples."""
    rng, count = scene.rng, samples.shape[1]
    rate = scene.transformer.hz * SAMPLES_PER_CYCLE

    def moment():
        near = scene.inception_s + rng.uniform(-0.005, 0.03)
        return int(rate * pick(rng, (near, rng.uniform(0.06, scene.end_s - 0.01))))

    if rng.random() < 0.4:
        side, error = scene.side(), pick(rng, (-0.05, 0.05, rng.uniform(-0.05, 0.05)))
        samples[side, :, :3] *= 1 + error
        scene.note("ratio_error", {"side": scene.name(side), "error": error})
    if rng.random() < 0.15:
        side, first = scene.side(), pick(rng, (0, moment()))
        phases = pick(rng, ("A", "B", "C", "ABC", "ABC"))
        samples[side, first:, [4 + "ABC".index(phase) for phase in phases]] = 0
        scene.note("vt_lost", {"side": scene.name(side), "phases": phases, "at_s": first / rate})
    samples[:, :, 7] = samples[:, :, 4:7].sum(axis=2)
    if rng.random() < 0.2:
        side, channel = scene.side(), pick(rng, (0, 1, 2, 4, 5, 6))
        offset = rng.uniform(-1, 1) * (0.05 if channel < 4 else 0.02)
        samples[side, :, channel] += offset
        scene.note("dc_offset", {"side": scene.name(side), "channel": CHANNELS[channel], "pu": offset})
    samples += scene.note("noise_pu", log_uniform(rng, 1e-4, 5e-3)) * rng.standard_normal(samples.shape)
    if rng.random() < 0.15:
        side, channel, index = scene.side(), pick(rng, (0, 1, 2, 0, 1, 2, 4, 5, 6)), min(moment(), count - 1)
        value = pick(rng, (-1, 0, 1, -1, 1)) * log_uniform(rng, 0.5, 40 if channel < 4 else 5)
        samples[side, index, channel] = value
        scene.note("corrupt", {"side": scene.name(side), "channel": CHANNELS[channel], "sample": index, "pu": value})


def measure(scene, x):
    """Turns the circuit's solution into [winding, sample, channel] in primary amperes and volts."""
    rng, plant, transformer = scene.rng, scene.plant, scene.transformer
    speed = scene.hz / transformer.hz
    corner = scene.note("anti_alias_harmonic", pick(rng, (None, rng.uniform(12, 35))))
    steps = np.arange(len(x), dtype=float)
    instants = steps[: -1 : STEPS_PER_CYCLE // SAMPLES_PER_CYCLE]
    samples = np.zeros((len(scene.sides), len(instants), 8))
    for side in scene.sides:
        currents = _currents(scene, side, x[:, [*plant.breakers[side], plant.neutrals[side]]].T)
        voltages, leads = _voltages(scene, side, x, speed)
        for channel, (row, lead) in enumerate(zip(currents + voltages, [0, 0, 0, 0, *leads], strict=True)):
            filtered = second_order(row, corner, np.sqrt(0.5), False, speed) if corner else row
            samples[side, :, channel] = np.interp(instants + lead, steps, filtered)
    _spoil(scene, samples)
    bits = scene.note("converter_bits", pick(rng, (14, 16, 16, 24)))
    quantum = np.array([100.0] * 4 + [4.0] * 4) / 2**bits  # 50 and 2 per unit either way, without clipping
    samples = np.round(samples / quantum) * quantum
    for side, winding in enumerate(transformer.windings):
        samples[side] *= np.sqrt(2) * np.repeat([transformer.amperes(side), winding.kv * 1e3 / np.sqrt(3)], 4)
    if transformer.windings[1].connection == "a":  # one star point serves both sides
        samples[:2, :, 3] = samples[:2, :, 3].sum(axis=0)
    return np.round(samples / COUNTS) * COUNTS
