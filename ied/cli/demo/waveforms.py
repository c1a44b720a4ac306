"""The demonstration's transformer, and what the transient model is to do to it."""

import cmath
import math
from dataclasses import replace

from ied.models.equipment.measuring_point import rated_current_a
from ied.models.equipment.transformer import Core
from ied.models.simulation.transient.description import Case, Ct, Fault
from ied.scl.station import parse_station

NOMINAL_HZ = 50
RATED_MVA = 40
HV_KV = 110
LV_KV = 20
RATED_A = rated_current_a(RATED_MVA * 1e3, HV_KV)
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

_UNIT = replace(parse_station(STATION).transformers[0].equipment(NOMINAL_HZ), core=Core(zero_sequence_pu=1.0))
_SOURCE_PU = 0.004 + 0.04j
LOAD_PU = 0.8
_LOAD_IMPEDANCE_PU = cmath.rect(1 / LOAD_PU, math.acos(0.9)) - _SOURCE_PU - 1j * _LEAKAGE_PU
_CLOSING_S = 0.2
_FAULT_S = 1.2

INRUSH = Case(
    "demo",
    "inrush",
    STATION,
    False,
    _CLOSING_S,
    1.4,
    _UNIT,
    (Ct(), Ct()),
    source_pu=_SOURCE_PU,
    closing_s=(_CLOSING_S,) * 3,
)
"""Unloaded and without residual flux, at a zero of phase A's voltage."""
FAULT = replace(
    INRUSH,
    kind="turn-to-earth",
    must_trip=True,
    inception_s=_FAULT_S,
    duration_s=1.3,
    angle_deg=45,
    load_pu=1 / _LOAD_IMPEDANCE_PU.conjugate(),
    faults=(Fault("earth", 0, "A", _FAULT_S, resistance_pu=0.01, share=0.5),),
    closing_s=None,
)
