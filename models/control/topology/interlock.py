"""CILO: a switch may move only while all its conditions hold."""

from typing import Annotated

from ied.models.control.topology.station import DiagramNode
from ied.models.control.topology.switching_rules import Hindrance
from ied.models.data.declaration import READY, Declaration, Input, Output
from ied.models.data.diagram import Diagram, Switch
from ied.models.data.idle import IdleNode
from ied.models.data.inputs import Signal


class Inputs:
    to_open: Annotated[dict[int, Signal], Input("open", "Each must be true to open", expects="GGIO.Ind.stVal")]
    to_close: Annotated[dict[int, Signal], Input("close", "Each must be true to close", expects="GGIO.Ind.stVal")]
    releases: Annotated[
        dict[int, Signal], Input("release", "Redundant: one must be true to close", expects="CILO.EnaCls.stVal")
    ]


class Outputs:
    may_open: Annotated[bool, Output("EnaOpn", "SPS", "Opening is allowed", default=True)]
    may_close: Annotated[bool, Output("EnaCls", "SPS", "Closing is allowed", default=True)]


class Interlock(IdleNode):
    inputs: Inputs
    outputs: Outputs

    def step(self, dt_s: float) -> int:
        to_open = self.inputs.to_open.values()
        to_close = self.inputs.to_close.values()
        releases = self.inputs.releases.values()
        is_released = not releases or any(release.on for release in releases)
        self.outputs.may_open = all(condition.on for condition in to_open)
        self.outputs.may_close = is_released and all(condition.on for condition in to_close)
        is_known = all(condition.good for condition in (*to_open, *to_close))
        self.reason = "" if is_known else "a condition is doubtful"
        if releases and not any(release.good for release in releases):
            self.reason = "no release input is valid"
        return READY


class DiagramOutputs(Outputs):
    hindrance: Annotated[
        Hindrance, Output("ItlRsn", "ENS", "Why the diagram forbids the switch's next move", default=Hindrance.POSITION)
    ]


def _find(diagram: Diagram, reference: str) -> Switch | None:
    return next((switch for switch in diagram.switches if reference in switch.logical_nodes), None)


class DiagramInterlock(Interlock, DiagramNode):
    """An interlock that adds the rules of the single-line diagram to any conditions. `controller` has the wiring."""

    outputs: DiagramOutputs

    @staticmethod
    def misplaced(diagram: Diagram, reference: str) -> str:
        if _find(diagram, reference):
            return ""
        return "no switch of the Substation section has it as an LNode"

    def start(self) -> None:
        switch = _find(self.station.diagram, self.reference)
        assert switch
        self._switch = switch

    def step(self, dt_s: float) -> int:
        super().step(dt_s)
        outputs = self.outputs
        rules = self.station.rules
        status = self._status()
        to_open = to_close = Hindrance.POSITION
        if status == READY:
            to_open = rules.to_open(self._switch)
            to_close = rules.to_close(self._switch)
        outputs.may_open &= to_open is Hindrance.NONE
        outputs.may_close &= to_close is Hindrance.NONE
        outputs.hindrance = to_open if self._switch.name in self.station.switching.closed else to_close
        return status


DIAGRAM_INTERLOCK = Declaration(
    "CILO", "Interlocking by the diagram", DiagramInterlock, marker="ItlRsn", standard_objects="EnaOpn EnaCls"
)
INTERLOCK = Declaration("CILO", "Interlocking", Interlock, standard_objects="EnaOpn EnaCls")
