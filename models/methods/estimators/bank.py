"""The estimators' one interface: write each channel's sample, call `follow`, and ask for any channel's `phasor`.

A phasor is RMS, and its angle is that of the newest sample.
"""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from ied.models.data.declaration import Setting, Shape, delay
from ied.models.data.enums import SclEnum
from ied.models.kernel import kernel
from ied.models.methods.estimators.fourier import dft, smart_dft, weighted
from ied.models.methods.estimators.kalman import Filter, Triple, advance, correct, forget, kalman
from ied.models.methods.estimators.least_squares import ALL, FEW, Fit, design
from ied.models.methods.estimators.prony import Modes, prony
from ied.models.signal.phasors import HISTORY, Window
from ied.models.signal.signals import MAX_WINDINGS

CHANNELS = 3 * (MAX_WINDINGS + 1)
_REDESIGN = 0.001
"""The change of frequency, as a part of it, that the least-squares weights follow."""


class Estimator(SclEnum):
    DFT = 1, "dft"
    SMART_DFT = 2, "smart-dft"
    LEAST_SQUARES = 3, "least-squares"
    PRONY = 4, "prony"
    KALMAN = 5, "kalman"


class Tuning:
    estimator: Annotated[Estimator, Setting("EstMod", "The estimator", Estimator.DFT)]
    disturbed: Annotated[Estimator, Setting("DstEstMod", "The estimator during a disturbance", Estimator.LEAST_SQUARES)]
    disturbed_s: Annotated[float, delay("DstTmms", "How long that one is used; 0 for never", 0, 0, 1000)]
    disturbance_pu: Annotated[
        float, Setting("DstStr", "Change of a sample in a cycle that marks a disturbance", 0.2, 0.05, 10.0, "pu")
    ]
    window_cycles: Annotated[float, Setting("LsqWin", "Least squares: the window, in cycles", 1.0, 0.5, 1.0)]
    fits_harmonics: Annotated[bool, Setting("LsqHaEna", "Least squares: fit harmonics 2, 4 and 5 too", False)]
    drift_pu: Annotated[float, Setting("KalQ", "Kalman: drift of a state in one cycle", 0.02, 0.0001, 10.0, "pu")]
    noise_pu: Annotated[float, Setting("KalR", "Kalman: noise of a sample", 0.05, 0.001, 10.0, "pu")]
    offset_s: Annotated[float, delay("KalTmms", "Kalman: time constant of the offset", 40, 5, 1000)]


class Channel:
    step: float
    """The smart DFT's frequency, in radians per sample."""
    state: Triple
    ring: Annotated[NDArray[np.float64], Shape(HISTORY)]


class Bank:
    in_use: Estimator
    changed_at: int
    disturbed_at: int
    designed_cycle: float
    designed_cycles: float
    designed_orders: int
    shared: Filter
    modes: Modes
    fit: Fit
    channels: Annotated[list[Channel], Shape(CHANNELS)]


@kernel
def _watch(bank: Bank, count: int, limit_pu: float, tick: int, window: Window) -> None:
    """Watch for a disturbance. A disturbance is the first change after a cycle without one."""
    whole = int(window.cycle)
    largest = 0.0
    for number in range(count):
        ring = bank.channels[number].ring
        later = ring[(tick - whole) & window.mask]
        earlier = ring[(tick - whole - 1) & window.mask]
        largest = max(largest, abs(ring[tick & window.mask] - later - (window.cycle - whole) * (earlier - later)))
    if largest > limit_pu:
        if bank.changed_at == 0 or tick - bank.changed_at > window.cycle:
            bank.disturbed_at = tick
            forget(bank.shared)
        bank.changed_at = tick


@kernel
def follow(bank: Bank, count: int, tuning: Tuning, tick: int, window: Window) -> None:
    """Take in the first `count` channels' samples of this tick. The filter always runs, so it is ready when chosen."""
    rate_hz = window.cycle * window.frequency_hz
    _watch(bank, count, tuning.disturbance_pu, tick, window)
    is_disturbed = bank.disturbed_at > 0 and tick - bank.disturbed_at < tuning.disturbed_s * rate_hz
    bank.in_use = tuning.disturbed if is_disturbed else tuning.estimator

    decay = math.exp(-1 / (rate_hz * tuning.offset_s))
    process = tuning.drift_pu**2 / window.cycle
    advance(bank.shared, 2 * math.pi / window.cycle, decay, process, tuning.noise_pu**2)
    for number in range(count):
        correct(bank.shared, bank.channels[number].state, bank.channels[number].ring[tick & window.mask])

    orders = ALL if tuning.fits_harmonics else FEW
    if bank.in_use == Estimator.LEAST_SQUARES and (
        abs(window.cycle - bank.designed_cycle) > _REDESIGN * window.cycle
        or tuning.window_cycles != bank.designed_cycles
        or orders != bank.designed_orders
    ):
        bank.designed_cycle = window.cycle
        bank.designed_cycles = tuning.window_cycles
        bank.designed_orders = orders
        design(bank.fit, window.cycle, tuning.window_cycles, orders)


@kernel
def phasor(bank: Bank, number: int, tick: int, window: Window) -> complex:
    """A channel's phasor, by the estimator in use. Where Prony's method finds no fundamental, the DFT stands in."""
    channel = bank.channels[number]
    if bank.in_use == Estimator.SMART_DFT:
        found, channel.step = smart_dft(channel.ring, tick, channel.step, window)
        return found
    if bank.in_use == Estimator.LEAST_SQUARES:
        return weighted(bank.fit.weights[0], bank.fit.length, channel.ring, tick, window.mask)
    if bank.in_use == Estimator.KALMAN:
        return kalman(bank.shared, channel.state)
    if bank.in_use == Estimator.PRONY:
        found, exists = prony(bank.modes, channel.ring, tick, window)
        if exists:
            return found
    return dft(channel.ring, tick, 1, window)


@kernel
def second_harmonic(bank: Bank, number: int, tick: int, window: Window) -> complex:
    """A channel's second harmonic, from the least-squares fit if that is in use and has it, or else from the DFT."""
    ring = bank.channels[number].ring
    if bank.in_use == Estimator.LEAST_SQUARES and bank.designed_orders == ALL:
        return weighted(bank.fit.weights[FEW], bank.fit.length, ring, tick, window.mask)
    return dft(ring, tick, 2, window)
