"""Transformers for tests, from a vector group and ratings."""

from ied.models.equipment.measuring_point import MeasuringPoint
from ied.models.equipment.transformer import Transformer, Winding
from ied.models.equipment.vector_group import connections


def transformer(group, *ratings, mva=40, percent=12, taps=None):
    """A 50 Hz transformer. Each rating is a winding's kV and its CTs' primary amperes; `taps` is by winding number."""
    windings = tuple(
        Winding(name, mva * 1e6, MeasuringPoint(kv * 1e3, ct_a), connection, (taps or {}).get(number))
        for number, (name, (kv, ct_a), connection) in enumerate(
            zip(("HV", "LV", "TV"), ratings, connections(group), strict=False)
        )
    )
    return Transformer(mva * 1e6, 50, percent / 100, windings)
