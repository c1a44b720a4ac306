"""Transformer currents from coil connections and ampere-turn balance, with no use of the relay's matching.

Arrays are (3, samples) and per unit: an RMS of 1 is rated. Currents count into the transformer.
"""

import math
from itertools import product

import numba
import numpy as np

ROOT_2 = math.sqrt(2)
POSITIVE = np.exp(-2j * np.pi / 3 * np.arange(3))
FAULTS = {"abc": POSITIVE, "bc": np.array([0, 1, -1]), "a": np.array([1, 0, 0])}


def coils(delta, lag):
    """Limb voltages from terminal voltages, for the wiring whose terminals lag the limbs by `lag` x 30°.

    Power is conserved, so the transpose gives line currents from the limbs' ampere-turns.
    """
    one = np.eye(3)
    shapes = [(one - np.roll(one, way, axis=1)) / math.sqrt(3) for way in (1, -1)] if delta else [one]
    for shape, limb, polarity in product(shapes, range(3), (1, -1)):
        wiring = polarity * np.roll(shape, limb, axis=0)
        if np.allclose(wiring @ POSITIVE * np.exp(-1j * np.pi / 6 * lag), POSITIVE):
            return wiring
    raise ValueError("no such winding")


def windings(group):
    """The coils of a two-winding group such as Dyn5."""
    first_delta = group[0] == "D"
    clock = int(group.lstrip("YNDynd"))
    return [coils(first_delta, int(first_delta)), coils("d" in group, clock + first_delta)]


def through(wirings, outflow, end=1, source=0):
    """Every end's current when `outflow` leaves one end.

    Zero sequence that leaves a delta comes from an earthing transformer in the zone, and needs no ampere-turns.
    """
    currents = [np.zeros_like(outflow) for _ in wirings]
    currents[end] = -outflow
    currents[source] = wirings[source].T @ np.linalg.pinv(wirings[end].T) @ outflow
    return currents


def steady(times, phasors, hz=50):
    return ROOT_2 * np.real(np.outer(phasors, np.exp(2j * np.pi * hz * times)))


def fault(times, phasors, start_s, hz=50, x_over_r=15, clear_s=math.inf):
    """An R-L circuit's current from zero. Each pole clears at its first current zero after `clear_s`."""
    since = np.maximum(times - start_s, 0)
    current = steady(since, phasors, hz) - steady(np.zeros(1), phasors) * np.exp(-2 * np.pi * hz * since / x_over_r)
    for phase in current:
        zeros = np.flatnonzero((times[1:] > clear_s) & (phase[1:] * phase[:-1] <= 0))
        if zeros.size:
            phase[zeros[0] + 1 :] = 0
    return current


@numba.njit
def current_transformer(primary, first, step_rad, knee_pu, remanence, burden_x_over_r, exponent):
    """Secondary currents. `knee_pu` is the symmetrical current that just saturates the core with its burden.

    The magnetising current is a power of the flux, which starts from `remanence` at sample `first`.
    """
    secondary = primary.copy()
    scale = ROOT_2 * knee_pu * math.hypot(1, burden_x_over_r)
    gain = (step_rad + burden_x_over_r) / scale
    for phase in range(3):
        flux = remanence[phase]
        for index in range(first, primary.shape[1]):
            unsaturated = flux + gain * primary[phase, index] - burden_x_over_r / scale * secondary[phase, index - 1]
            flux = min(abs(unsaturated), 2.0)
            for _ in range(40):
                drawn = 0.1 * knee_pu * flux ** (exponent - 1)
                error = flux + gain * drawn * flux - abs(unsaturated)
                flux -= error / (1 + gain * exponent * drawn)
                if abs(error) < 1e-9:
                    break
            secondary[phase, index] -= math.copysign(0.1 * knee_pu * flux**exponent, unsaturated)
            flux = math.copysign(flux, unsaturated)
    return secondary


@numba.njit
def magnetising(voltage, first, step_rad, residual, knee, air_core_pu, resistance_pu):
    """Each limb's ampere-turns when `voltage` is switched on at sample `first`. Rated peak flux is 1."""
    drawn = np.zeros_like(voltage)
    for limb in range(3):
        flux = residual[limb]
        for index in range(first, voltage.shape[1]):
            flux += step_rad * (voltage[limb, index] - resistance_pu * drawn[limb, index - 1]) / ROOT_2
            beyond = 0.02 * math.log1p(math.exp((abs(flux) - knee) / 0.02))
            drawn[limb, index] = ROOT_2 * (math.copysign(beyond, flux) / air_core_pu + 0.003 * flux)
    return drawn
