"""The relays on which one transformer's cases are played."""

import pickle
from collections.abc import Sequence
from functools import cached_property

from ied.methods import Choice
from ied.methods.building import prepare
from ied.methods.classical import RESTRAINED
from ied.methods.fitting import Fitting
from ied.methods.roles import overrides_for, roles
from ied.methods.table import METHODS
from ied.relay.loading import choose_ied, load_relay
from ied.relay.relay import Relay
from ied.research.scoring.rig import Rig
from ied.scl.reader.document import Document

_TOGETHER = 32
"""PTRC takes only so many inputs."""


class Stand:
    """A relay that can be set to one method after another: any that is only settings, or else those in `choices`."""

    def __init__(self, document: Document, name: str, choices: Sequence[Choice] = ()) -> None:
        self._name = name
        self._placed = {}
        self._guests = {}
        self._base = {}
        if choices:
            fitting = Fitting(document, name, {})
            fitting.offer(choices)
            document = fitting.document()
            self._guests = fitting.guests
            self._base = fitting.settings
            self._placed = {each.choice.name: each for each in fitting.placed}
        self._document = document
        self._rate_hz = choices[0].method.rate_hz if choices else None
        self.idle = load_relay(document, name, self._base, None, True, self._guests, self._rate_hz)
        """It tells the rate and the windings, and only `rig` plays it."""
        self.unfit = dict.fromkeys(METHODS, "") | {key: prepare(self.idle, each) for key, each in self._placed.items()}
        """Why a method cannot run here."""
        self._stages = [
            node
            for node, role in roles(self.idle.model).items()
            if role == RESTRAINED and node in self.idle.instances and node not in self._guests
        ]

    @cached_property
    def rig(self) -> Rig:
        return Rig(self.idle, self._overrides)

    @cached_property
    def _model(self) -> bytes:
        """The pickled tree. Unpickling takes a third of the time that reading the SCL does."""
        return pickle.dumps(self._document.model(self._name))

    def nodes(self, method: str) -> list[str]:
        """The nodes that make the method's decision."""
        return self._placed[method].nodes if self._placed else self._stages

    def relay(self, method: str) -> Relay:
        model = pickle.loads(self._model)
        overrides = self._base | self._overrides(method)
        diagram = self.idle.bound_nodes.diagram
        relay = Relay(model, self.idle.nominal_hz, overrides, None, True, diagram, self._guests, self._rate_hz)
        if self._placed:
            prepare(relay, self._placed[method])
        return relay

    def _overrides(self, method: str) -> dict[str, object]:
        if not self._placed:
            return overrides_for(self.idle.model, method, METHODS[method])
        placed = self._placed[method]
        settings = overrides_for(self.idle.model, method, placed.choice.method)
        return settings | {f"{node}.Mod": "on" for node in placed.nodes}


class Subject:
    """One transformer, with the relays on which its cases are played."""

    def __init__(self, document: Document, name: str | None, title: str = "") -> None:
        self._document = document
        self._name = choose_ied(document, name)
        self.title = title or self._name
        self.standard = Stand(document, self._name)
        self.idle = self.standard.idle
        self._stands: dict[Choice, Stand] = {}

    def stand(self, choice: Choice, among: Sequence[Choice]) -> Stand:
        """A method's relay. Methods with nodes of their own share one if they share a rate: building it is slow."""
        if choice.declaration is None:
            return self.standard
        if choice not in self._stands:
            alike = (each for each in among if each.declaration and each.method.rate_hz == choice.method.rate_hz)
            together = [each for each in dict.fromkeys([choice, *alike]) if each not in self._stands][:_TOGETHER]
            self._stands |= dict.fromkeys(together, Stand(self._document, self._name, together))
        return self._stands[choice]
