"""What `/metrics` shows, in a form that needs no import of the Prometheus library."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple


class Figure(NamedTuple):
    """One metric: a counter if its name ends in `_total`, and otherwise a gauge."""

    name: str
    about: str
    values: Mapping[Any, float]
    """The values, by a tuple of the labels' values."""
    labels: Sequence[str] = ()


class Histogram(NamedTuple):
    name: str
    about: str
    bounds: Sequence[float]
    counts: Sequence[int]
    """The count of each bucket alone, and then of what exceeded the last bound."""
    total: float


Figures = Callable[[], Iterable[Figure | Histogram]]
