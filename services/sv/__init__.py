"""Sampled values: IEC 61850-9-2, 9-2LE and IEC 61869-9."""

from ied.services.sv.decoder import Asdu, SvFrame, decode, float32_at, int32_at, quality_at
from ied.services.sv.diagnosis import near_miss
from ied.services.sv.encoder import Encoder
from ied.services.sv.message import Message, Sample, parse

__all__ = [
    "Asdu",
    "Encoder",
    "Message",
    "Sample",
    "SvFrame",
    "decode",
    "float32_at",
    "int32_at",
    "near_miss",
    "parse",
    "quality_at",
]
