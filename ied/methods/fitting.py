"""Adding methods to an IED for one run: their nodes, their wiring and their settings."""

from collections.abc import Mapping, Sequence
from functools import cached_property

from ied.methods.classical import INRUSH, METHODS, NEGATIVE, OVEREXCITATION, RESTRAINED
from ied.methods.method import Settings
from ied.methods.roles import overrides_for, roles
from ied.methods.table import Choice, Placed
from ied.models.data.bindings import LocalSource
from ied.models.data.declaration import BLOCK_INPUT, Declaration
from ied.models.errors import InputError
from ied.models.monitoring.recorder import RECORDER
from ied.models.protection.differential.fallback import FALLBACK
from ied.models.protection.trip import TRIP
from ied.relay.binding import BoundNodes
from ied.scl.reader.document import Document
from ied.scl.writer.grafting import Graft

TRIPPING = "Mth"
"""The prefix of the nodes of the method that trips."""
REFERENCE = "Ref"
"""The prefix of the copy of the classical stage that shadows read."""
_CLASSICAL = Choice("classical", METHODS["classical"])
_FROM_CLASSICAL = {"start", "hold", "conventional"}


class Fitting:
    """The methods that are being added to one IED.

    Add the methods, and then take `document`, `guests` and `settings`. `given` is the user's, which win.
    """

    def __init__(self, document: Document, ied: str, given: Settings) -> None:
        self._source = document
        self._given = given
        self._model = document.model(ied)
        self._bound_nodes = BoundNodes(self._model, document.diagram())
        self._roles = roles(self._model)
        self._stages = [each.reference for each in self._bound_nodes.running if self._has(each.reference, RESTRAINED)]
        self._settings: dict[str, object] = {}
        self._shown: list[str] = []
        self.guests: dict[str, Declaration] = {}
        self.placed: list[Placed] = []

    @cached_property
    def _graft(self) -> Graft:
        return Graft(self._source, self._model)

    @property
    def settings(self) -> dict[str, object]:
        return {**{key: value for key, value in self._settings.items() if key not in self._given}, **self._given}

    def document(self) -> Document:
        if not self._shown:
            return self._source
        self._graft.report("Methods", "The decisions of the methods chosen for this run", self._shown)
        return self._graft.document()

    def trip_by(self, choice: Choice) -> None:
        """Let a method trip in place of the restrained stage, which remains as its fallback."""
        self._settings |= overrides_for(self._model, choice.name, choice.method)
        nodes = self._stages
        if choice.declaration:
            self._settings = overrides_for(self._model, choice.name, _CLASSICAL.method) | self._settings
            nodes = self._add(choice, TRIPPING, {})
            for stage, node in zip(self._stages, nodes, strict=True):
                self._stand_by(stage, node)
            self._record(nodes, choice.declaration, "binary")
        self.placed.append(Placed(choice, False, nodes))

    def shadow(self, choice: Choice, number: int) -> None:
        """Add a method in shadow.

        Nothing that trips or blocks reads a shadow: it has copies of the nodes that it would have to set.
        """
        prefix = f"Sh{number}"
        if declaration := choice.declaration:
            copies: Mapping[str, str] = {}
            if choice.method.settings:
                copies = self._copy(choice, f"{prefix}R", _CLASSICAL)
            elif _FROM_CLASSICAL & {each.spec.name for each in declaration.inputs}:
                copies = self._reference
            nodes = self._add(choice, prefix, copies)
        else:
            copies = self._copy(choice, prefix)
            nodes = [copy for node, copy in copies.items() if self._has(node, RESTRAINED, NEGATIVE)]
        self._record(nodes, declaration, "trigger")
        self.placed.append(Placed(choice, True, nodes))

    def offer(self, choices: Sequence[Choice]) -> None:
        """Add methods for scoring.

        Each is off until switched on, and then trips in place of the restrained stage, with no fallback.
        """
        self._settings |= overrides_for(self._model, choices[0].name, _CLASSICAL.method)
        for number, choice in enumerate(choices, 1):
            nodes = self._add(choice, f"{TRIPPING}{number if len(choices) > 1 else ''}", {})
            self._settings |= {f"{node}.Mod": "off" for node in nodes}
            self._shown += [f"{node}.Op" for node in nodes]
            self.placed.append(Placed(choice, False, nodes))
        for index, stage in enumerate(self._stages):
            for trip in self._trips_of(stage):
                self._graft.unbind(trip, "operate", stage)
                for placed in self.placed:
                    self._graft.bind(trip, "operate", f"{placed.nodes[index]}.Op.general")

    def _has(self, node: str, *wanted: str) -> bool:
        return self._roles.get(node) in wanted

    def _read_by(self, node: str, *inputs: str) -> list[str]:
        """The nodes of this IED that are bound to inputs whose names start so."""
        sources = (each.source for each in self._model.nodes[node].bindings if each.name.startswith(inputs))
        return list(
            dict.fromkeys(each.reference.partition(".")[0] for each in sources if isinstance(each, LocalSource))
        )

    def _trips_of(self, stage: str) -> list[str]:
        trips = (each.reference for each in self._bound_nodes.running if each.declaration is TRIP)
        return [trip for trip in trips if stage in self._read_by(trip, "operate")]

    def _require_stage(self, choice: Choice) -> None:
        if not self._stages:
            cause = f"the method {choice.name} needs a {RESTRAINED} that runs, and {self._model.name} has none"
            raise InputError(f"{cause}; `ied check` says what is missing")

    @cached_property
    def _reference(self) -> dict[str, str]:
        return self._copy(_CLASSICAL, REFERENCE)

    def _copy(self, choice: Choice, prefix: str, base: Choice | None = None) -> dict[str, str]:
        """Copy the differential's nodes, with a method's settings. Returns each copy by its original."""
        self._require_stage(choice)
        kinds = [RESTRAINED, INRUSH, OVEREXCITATION, *({NEGATIVE} & choice.method.settings.keys())]
        copies = self._graft.copy([node for node in self._roles if self._has(node, *kinds)], prefix, choice.name)
        inherited = {key: value for key, value in self._given.items() if key.casefold().split(".")[1:2] != ["mod"]}
        own = [overrides_for(self._model, choice.name, each.method) for each in (base, choice) if each]
        known = {node.casefold(): copy for node, copy in copies.items()}
        for settings in inherited, *own:
            for reference, value in settings.items():
                node, _, path = reference.strip().partition(".")
                if copy := known.get(node.casefold()):
                    self._settings[f"{copy}.{path}"] = value
        return copies

    def _add(self, choice: Choice, prefix: str, copies: Mapping[str, str]) -> list[str]:
        """Add the method's node beside each restrained stage, reading that stage or its copy."""
        self._require_stage(choice)
        declaration = choice.declaration
        nodes = []
        assert declaration
        for stage in self._stages:
            node = self._graft.add(stage, declaration, prefix, choice.name)
            read = copies.get(stage, stage)
            holds = [each for each in self._read_by(stage, "hold") if self._has(each, INRUSH, OVEREXCITATION)]
            external = []
            if f"{stage}.ExFlt" in self._model.objects:
                external = [f"{read}.ExFlt.stVal"]
            sources = {
                "zone": self._read_by(stage, "zone"),
                "start": [f"{read}.Str.general"],
                "conventional": [f"{read}.Op.general"],
                "hold": [*(f"{copies.get(each, each)}.Str.general" for each in holds), *external],
            }
            for each in declaration.inputs:
                for source in sources.get(each.spec.name, ()):
                    self._graft.bind(node, each.spec.name, source)
            self._graft.bind_like(node, BLOCK_INPUT.name, stage)
            # All of them, so that what a client once wrote to another method's node of this name does not apply.
            values = {"Mod": "on"} | {each.spec.name: each.spec.default for each in declaration.settings}
            self._settings |= {
                f"{node}.{name}": value for name, value in {**values, **choice.method.node_settings}.items()
            }
            self.guests[node] = declaration
            nodes.append(node)
        return nodes

    def _stand_by(self, stage: str, node: str) -> None:
        graft = self._graft
        fallback = graft.add(stage, FALLBACK, TRIPPING, FALLBACK.title)
        self.guests[fallback] = FALLBACK
        self._settings[f"{fallback}.Mod"] = "on"
        graft.bind(fallback, "method", f"{node}.Op.general")
        graft.bind(fallback, "operate", f"{stage}.Op.general")
        for trip in self._trips_of(stage):
            graft.unbind(trip, "operate", stage)
            graft.bind(trip, "operate", f"{fallback}.Op.general")
            graft.bind(trip, "start", f"{node}.Str.general")
        self._shown += [f"{fallback}.Op", f"{fallback}.StdBy"]
        self._bind_recorders("binary", f"{fallback}.StdBy.stVal")

    def _record(self, nodes: Sequence[str], declaration: Declaration | None, operate_as: str) -> None:
        abstains = declaration and any(each.spec.name == "Abstain" for each in declaration.outputs)
        for node in nodes:
            self._bind_recorders(operate_as, f"{node}.Op.general")
            self._shown.append(f"{node}.Op")
            for path in "Str.general", "Blk.stVal", *(["Abstain.stVal"] if abstains else []):
                if self._graft.has(reference := f"{node}.{path.partition('.')[0]}"):
                    self._bind_recorders("binary", f"{node}.{path}")
                    self._shown.append(reference)

    def _bind_recorders(self, name: str, source: str) -> None:
        for hosted in self._bound_nodes.running:
            if hosted.declaration is RECORDER:
                self._graft.bind(hosted.reference, name, source)
