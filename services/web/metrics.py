"""Figures as Prometheus metrics. They are read at each scrape, and cost nothing in between."""

from collections.abc import Iterator
from itertools import accumulate

from prometheus_client import Metric, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector, CollectorRegistry
from prometheus_client.utils import floatToGoString

from ied.services.web.figures import Figure, Figures, Histogram


def registry_of(figures: Figures) -> CollectorRegistry:
    """A registry of these figures alone, since a process may hold several IEDs."""
    registry = CollectorRegistry()
    registry.register(_Collector(figures))
    ProcessCollector(registry=registry)
    return registry


class _Collector(Collector):
    def __init__(self, figures: Figures) -> None:
        self._figures = figures

    def collect(self) -> Iterator[Metric]:
        for figure in self._figures():
            yield _histogram(figure) if isinstance(figure, Histogram) else _family(figure)


def _family(figure: Figure) -> Metric:
    kind = CounterMetricFamily if figure.name.endswith("_total") else GaugeMetricFamily
    family = kind(figure.name, figure.about, labels=figure.labels)
    for labels, value in figure.values.items():
        family.add_metric(labels, value)
    return family


def _histogram(figure: Histogram) -> Metric:
    bounds = map(floatToGoString, (*figure.bounds, float("inf")))
    buckets = list(zip(bounds, accumulate(figure.counts), strict=True))
    return HistogramMetricFamily(figure.name, figure.about, buckets, figure.total)
