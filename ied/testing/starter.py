"""What the `ieds` fixture gives a test."""

from collections.abc import Mapping
from contextlib import ExitStack

from ied.scl.source import Source
from ied.testing.bench import Bench
from ied.testing.lab import Lab
from ied.testing.rig import Rig


class Starter:
    """Starts benches and labs, which end with `resources`. Without `live`, a call follows `--ied-live`."""

    def __init__(self, resources: ExitStack, live: bool) -> None:
        self._resources = resources
        self._live = live
        self.started: list[Rig] = []

    def bench(
        self,
        source: Source,
        name: str | None = None,
        *,
        live: bool | None = None,
        settings: Mapping[str, object] | None = None,
    ) -> Bench:
        bench = Bench(source, name, live=self._live if live is None else live, settings=settings)
        self.started.append(self._resources.enter_context(bench))
        return bench

    def lab(self, source: Source, *, live: bool | None = None, settings: Mapping[str, object] | None = None) -> Lab:
        lab = Lab(source, live=self._live if live is None else live, settings=settings)
        self.started.append(self._resources.enter_context(lab))
        return lab
