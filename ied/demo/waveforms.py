"""The demonstration's transformer, and its waveforms as [winding, sample, 8] in primary A and V."""

import math

import numpy as np
from numpy.typing import NDArray

from models.plant.network import Network
from models.plant.waveforms import Waveforms

Floats = NDArray[np.float64]

NOMINAL_HZ, RATED_MVA, HV_KV, LV_KV = 50, 40, 110, 20
RATED_A = RATED_MVA * 1e3 / (math.sqrt(3) * HV_KV)
_LEAKAGE_PU = 0.12
STATION = f"""\
version = 1
frequency_hz = {NOMINAL_HZ}

[[transformer]]
name = "T1"
rated_mva = {RATED_MVA}
vector_group = "YNd11"
impedance_percent = {100 * _LEAKAGE_PU:g}
winding = [
    {{name = "HV", rated_kv = {HV_KV}, ct = "300/1"}},
    {{name = "LV", rated_kv = {LV_KV}, ct = "1200/1", bus = "B1"}},
]
"""

_OMEGA = 2 * math.pi * NOMINAL_HZ
_PHASES = -2 * math.pi / 3 * np.arange(3)
_SOURCE_PU = 0.04
LOAD_PU, _LOAD_ANGLE = 0.8, math.acos(0.95)
_FAULT_PU, _FAULT_X_TO_R = 5.0, 10.0


def inrush(network: Network, rate_hz: int, close_s: float, duration_s: float) -> Floats:
    """The lab's transformer, switched on unloaded. Phase A's voltage has a crest at time zero."""
    for breaker in "T1.HV", "T1.LV":
        network.set_switch(breaker, False)
    times_s, plant = np.arange(round(duration_s * rate_hz)) / rate_hz, Waveforms(network, NOMINAL_HZ)
    dead = plant.samples(times_s[times_s < close_s])
    network.set_switch("T1.HV", True)
    plant.follow(close_s, NOMINAL_HZ)
    return np.concatenate([dead, plant.samples(times_s[times_s >= close_s])]).swapaxes(0, 1)


def internal_fault(rate_hz: int, fault_s: float, duration_s: float) -> Floats:
    """Load, and then an earth fault in phase A's HV winding, fed from the grid with a decaying offset."""
    since = _OMEGA * (np.arange(round(duration_s * rate_hz))[:, None] / rate_hz - fault_s)
    inception, lag = math.pi / 4, math.atan(_FAULT_X_TO_R)
    angle, after = since + inception + _PHASES, np.maximum(since, 0.0)
    fault = np.sin(after + inception - lag) - math.sin(inception - lag) * np.exp(-after / _FAULT_X_TO_R)
    fault = _FAULT_PU * fault * (1, 0, 0)
    load = LOAD_PU * np.sin(angle - _LOAD_ANGLE)
    voltage = np.sin(angle) - _SOURCE_PU * np.gradient(fault, _OMEGA / rate_hz, axis=0)
    behind_leakage = voltage - _LEAKAGE_PU * LOAD_PU * np.cos(angle - _LOAD_ANGLE)
    return _primary(load + fault, voltage, -_across_delta(load), _across_delta(behind_leakage))


def _across_delta(phases: Floats) -> Floats:
    """Clock number 11: the LV side leads by 30°, and has no zero sequence."""
    return (phases - np.roll(phases, -1, axis=1)) / math.sqrt(3)


def _primary(hv_current: Floats, hv_voltage: Floats, lv_current: Floats, lv_voltage: Floats) -> Floats:
    """From per unit of the rated peaks. The neutrals are not measured."""
    samples = np.full((2, len(hv_current), 8), np.nan)
    for winding, (current, voltage, kv) in enumerate(
        ((hv_current, hv_voltage, HV_KV), (lv_current, lv_voltage, LV_KV))
    ):
        samples[winding, :, 0:3] = current * math.sqrt(2) * RATED_A * HV_KV / kv
        samples[winding, :, 4:7] = voltage * math.sqrt(2 / 3) * kv * 1e3
    return samples
