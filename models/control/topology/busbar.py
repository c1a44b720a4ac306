"""GAPC: a busbar's group, target voltage and Auto in/out. `controller` says how it is wired."""

from typing import Annotated

from ied.models.control.topology.groups import busbar_group
from ied.models.control.topology.partner import DISAGREEMENT_DELAY, DISAGREES, Comparison, heard, newest
from ied.models.control.topology.station import DiagramNode
from ied.models.data.commands import Action, Command, Refused
from ied.models.data.declaration import READY, Declaration, Input, Output
from ied.models.data.diagram import Busbar, Diagram
from ied.models.data.enums import AddCause, ControlModel
from ied.models.data.inputs import Signal

TARGET_RANGE_PU = (0.85, 1.15)
_DIRECT = ControlModel.DIRECT


class Settings:
    disagreement_s: Annotated[float, DISAGREEMENT_DELAY]


class Inputs:
    group: Annotated[Signal | None, Input("partnerGroup", "The partner's group", expects="GAPC.BusGrp.stVal")]
    target: Annotated[Signal | None, Input("partnerTarget", "The partner's target", expects="GAPC.VolSpt.stVal")]
    target_revision: Annotated[Signal | None, Input("partnerTargetRev", "Its revision", expects="GAPC.SptRev.stVal")]
    auto: Annotated[Signal | None, Input("partnerAuto", "The partner's Auto", expects="GAPC.Auto.stVal")]
    auto_revision: Annotated[Signal | None, Input("partnerAutoRev", "Its revision", expects="GAPC.AutoRev.stVal")]


class Outputs:
    group: Annotated[int | None, Output("BusGrp", "INS", "The lowest number among the busbars joined to it")]
    number: Annotated[int, Output("BusNum", "INS", "Its place among the diagram's busbars, from 1", steady=True)]
    target_v: Annotated[
        int, Output("VolSpt", "INC", "Target voltage; 0 for none", "V", 0, retained=True, control=_DIRECT, steady=True)
    ]
    target_revision: Annotated[int, Output("SptRev", "INS", "Counts entries of VolSpt", retained=True, steady=True)]
    auto: Annotated[
        bool,
        Output("Auto", "SPC", "Automatic control is in", default=True, retained=True, control=_DIRECT, steady=True),
    ]
    auto_revision: Annotated[int, Output("AutoRev", "INS", "Counts entries of Auto", retained=True, steady=True)]
    disagrees: Annotated[bool, Output("DscAlm", "SPS", "The other controller disagrees", steady=True)]


def _find(diagram: Diagram, reference: str) -> Busbar | None:
    return next((busbar for busbar in diagram.busbars if reference in busbar.logical_nodes), None)


def _lower_target(one_v: int, other_v: int) -> int:
    return min(one_v, other_v) or max(one_v, other_v)


class BusbarControl(DiagramNode):
    settings: Settings
    inputs: Inputs
    outputs: Outputs

    @staticmethod
    def misplaced(diagram: Diagram, reference: str) -> str:
        if _find(diagram, reference):
            return ""
        return "no busbar of the Substation section has it as an LNode"

    def start(self) -> None:
        busbar = _find(self.station.diagram, self.reference)
        assert busbar
        self._busbar = busbar
        self._comparison = Comparison()
        self.outputs.number = self.station.graph.numbers[busbar.node]

    def stop(self) -> None:
        self._pass_on_target()

    def operate_target_v(self, command: Command) -> Action:
        outputs = self.outputs
        target_v = round(command.value or 0)
        if not self._is_sound(target_v):
            low_v, high_v = (limit_pu * self._busbar.rated_v for limit_pu in TARGET_RANGE_PU)
            raise Refused(AddCause.NOT_SUPPORTED, f"give a target from {low_v:.0f} to {high_v:.0f} V, or 0 for none")

        def start() -> None:
            outputs.target_v = target_v
            outputs.target_revision = outputs.target_revision + 1

        return Action(start)

    def operate_auto(self, command: Command) -> Action:
        def start() -> None:
            self.outputs.auto = bool(command.value)
            self.outputs.auto_revision = self.outputs.auto_revision + 1

        return Action(start)

    def step(self, dt_s: float) -> int:
        inputs = self.inputs
        outputs = self.outputs
        status = self._status()
        outputs.target_v, outputs.target_revision = newest(
            (outputs.target_v, outputs.target_revision), inputs.target, inputs.target_revision, _lower_target
        )
        auto, outputs.auto_revision = newest(
            (outputs.auto, outputs.auto_revision), inputs.auto, inputs.auto_revision, min
        )
        outputs.auto = bool(auto)
        self._pass_on_target()
        group = None
        if status == READY:
            group = busbar_group(self.station.graph, self.station.switching, self._busbar.node)
        outputs.group = min(group) if group else None
        differs = heard(inputs.target_revision) is not None and heard(inputs.group) != outputs.group
        self._comparison.step(differs, dt_s, self.settings.disagreement_s)
        outputs.disagrees = self._comparison.alarm
        self.idle = not self._comparison.timing
        troubles = (
            (not self._is_sound(outputs.target_v), "its target is out of range, so automatic control is out"),
            (outputs.disagrees, DISAGREES),
            (group is None, "its group is in doubt"),
        )
        self.reason = next((words for found, words in troubles if found), "")
        return status

    def _pass_on_target(self) -> None:
        outputs = self.outputs
        target = (outputs.target_v, outputs.auto) if self._is_sound(outputs.target_v) else (0, False)
        self.station.set_target(outputs.number, *target)

    def _is_sound(self, target_v: int) -> bool:
        low_v, high_v = (round(limit_pu * self._busbar.rated_v) for limit_pu in TARGET_RANGE_PU)
        return target_v == 0 or low_v <= target_v <= high_v


BUSBAR = Declaration("GAPC", "Busbar voltage target", BusbarControl, marker="SptRev", standard_objects="Auto")
