"""GAPC: what a topology controller tells one transformer's regulator. `controller` has the wiring.

While a unit's `BusGrp` is valid, no unit with an invalid one can be in service in its group. A unit that is out has
group 0.
"""

from typing import Annotated

from ied.models.control.topology.groups import Place, Unit
from ied.models.control.topology.partner import DISAGREEMENT_DELAY, DISAGREES, Comparison, heard, newest
from ied.models.control.topology.station import DiagramNode
from ied.models.control.topology.units import UnitState
from ied.models.data.commands import Action, Command
from ied.models.data.declaration import READY, Declaration, Input, Output
from ied.models.data.diagram import Diagram, Terminal, Transformer
from ied.models.data.enums import ControlModel
from ied.models.data.inputs import Signal


class Settings:
    disagreement_s: Annotated[float, DISAGREEMENT_DELAY]


class Inputs:
    group: Annotated[Signal | None, Input("partnerGroup", "The partner's group", expects="GAPC.BusGrp.stVal")]
    state: Annotated[Signal | None, Input("partnerState", "The partner's state", expects="GAPC.ParSt.stVal")]
    out: Annotated[Signal | None, Input("partnerOut", "The partner's OutSvc", expects="GAPC.OutSvc.stVal")]
    out_revision: Annotated[Signal | None, Input("partnerOutRev", "Its revision", expects="GAPC.OutRev.stVal")]


class Outputs:
    group: Annotated[int | None, Output("BusGrp", "INS", "The busbar group that it is in or would join; 0 for none")]
    state: Annotated[UnitState, Output("ParSt", "ENS", "How it is connected", default=UnitState.UNKNOWN)]
    busbar: Annotated[int | None, Output("BusNum", "INS", "The number of its own busbar; 0 for none")]
    target_v: Annotated[float | None, Output("BusSpt", "MV", "Its group's target voltage; 0 for none", "V")]
    auto: Annotated[bool | None, Output("BusAuto", "SPS", "Its group's automatic control is in", default=True)]
    out: Annotated[
        bool,
        Output(
            "OutSvc",
            "SPC",
            "Declared out of service; counts only while its breakers are not reported",
            retained=True,
            control=ControlModel.DIRECT,
            steady=True,
        ),
    ]
    out_revision: Annotated[int, Output("OutRev", "INS", "Counts entries of OutSvc", retained=True, steady=True)]
    disagrees: Annotated[bool, Output("DscAlm", "SPS", "The other controller disagrees", steady=True)]


def _find(diagram: Diagram, reference: str) -> tuple[Transformer, Terminal] | None:
    windings = ((transformer, terminal) for transformer in diagram.transformers for terminal in transformer.terminals)
    return next((each for each in windings if reference in each[1].logical_nodes), None)


class RegulatedUnit(DiagramNode):
    settings: Settings
    inputs: Inputs
    outputs: Outputs

    @staticmethod
    def misplaced(diagram: Diagram, reference: str) -> str:
        if _find(diagram, reference):
            return ""
        return "no TransformerWinding has it as an LNode"

    def start(self) -> None:
        winding = _find(self.station.diagram, self.reference)
        assert winding
        self._unit = Unit(self.station.graph, *winding)
        self._comparison = Comparison()
        self.station.declare(self._unit, self.outputs.out)

    def operate_out(self, command: Command) -> Action:
        def start() -> None:
            self.outputs.out = bool(command.value)
            self.outputs.out_revision = self.outputs.out_revision + 1

        return Action(start)

    def step(self, dt_s: float) -> int:
        inputs = self.inputs
        outputs = self.outputs
        station = self.station
        status = self._status()
        out, outputs.out_revision = newest((outputs.out, outputs.out_revision), inputs.out, inputs.out_revision, min)
        outputs.out = bool(out)
        station.declare(self._unit, outputs.out)
        self._show(station.place(self._unit) if status == READY else Place(UnitState.UNKNOWN, None))
        theirs = heard(inputs.group), heard(inputs.state) or UnitState.UNKNOWN
        differs = heard(inputs.out_revision) is not None and theirs != (outputs.group, outputs.state)
        self._comparison.step(differs, dt_s, self.settings.disagreement_s)
        outputs.disagrees = self._comparison.alarm
        self.idle = not self._comparison.timing
        troubles = (
            (outputs.disagrees, DISAGREES),
            (outputs.group is None, "its group is in doubt"),
            (outputs.state is UnitState.UNKNOWN, "its breakers are not reported; if they are open, set OutSvc"),
            (outputs.out and outputs.state is not UnitState.OUT, "it is declared out but is energised; clear OutSvc"),
        )
        self.reason = next((words for found, words in troubles if found), "")
        return status

    def _show(self, place: Place) -> None:
        outputs = self.outputs
        outputs.state = place.state
        if place.busbars is None:
            outputs.group = outputs.busbar = outputs.target_v = outputs.auto = None
        else:
            outputs.group = min(place.busbars, default=0)
            outputs.busbar = place.busbar
            outputs.target_v, outputs.auto = self.station.group_target(place.busbars)


REGULATED_UNIT = Declaration("GAPC", "Transformer in the topology", RegulatedUnit, marker="ParSt")
