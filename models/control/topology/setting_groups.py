"""GAPC: rules that ask for a setting group, and the selector that chooses among them. The host activates it."""

import math
from typing import Annotated

from ied.models.data.declaration import BLOCKED, READY, Declaration, Input, Output, Setting, delay
from ied.models.data.enums import ControlModel, Position
from ied.models.data.idle import IdleNode
from ied.models.data.inputs import Signal
from ied.models.data.quality import OFF_QUALITY
from ied.models.signal.on_delay import OnDelay

MOST_GROUPS = 16


class RuleSettings:
    group: Annotated[int, Setting("SetGrp", "The group to ask for", 2, 1, MOST_GROUPS)]
    low: Annotated[float, Setting("LoVal", "The least value at which it asks; true is 1", 1.0, -1e12, 1e12)]
    high: Annotated[float, Setting("HiVal", "The greatest", 1.0, -1e12, 1e12)]


class RuleInputs:
    value: Annotated[Signal, Input("value", "A state, position or measurand", required=True, expects="GGIO.Ind.stVal")]


class RuleOutputs:
    group: Annotated[int, Output("ReqGrp", "INS", "The group asked for, or 0")]


class Rule(IdleNode):
    settings: RuleSettings
    inputs: RuleInputs
    outputs: RuleOutputs

    def start(self) -> None:
        self._status = BLOCKED

    def step(self, dt_s: float) -> int:
        signal = self.inputs.value
        settings = self.settings
        leaf = signal.leaves[0]
        position = leaf.value if leaf.btype == "Dbpos" else None
        if position == Position.INTERMEDIATE and signal.good:
            return self._status  # a moving switch counts as where it was
        value = signal.on if isinstance(leaf.value, bool) else signal.value
        self.outputs.group = settings.group if settings.low <= value <= settings.high else 0
        is_valid = signal.good and math.isfinite(value) and position != Position.BAD
        self._status = READY if is_valid else BLOCKED
        return self._status


def _check(settings: RuleSettings) -> str | None:
    if settings.low > settings.high:
        return "LoVal must not be above HiVal"
    return None


class Settings:
    default: Annotated[int, Setting("DftGrp", "The group while no rule asks", 1, 1, MOST_GROUPS)]
    delay_s: Annotated[float, delay("OpDlTmms", "How long a choice must stand", 1000)]


class Inputs:
    requests: Annotated[
        dict[int, Signal], Input("request", "The first that asks wins", required=True, expects="GAPC.ReqGrp.stVal")
    ]
    holds: Annotated[dict[int, Signal], Input("hold", "No change while any is true", expects="PTRC.Str.general")]


class Outputs:
    group: Annotated[int, Output("SelGrp", "INS", "The group that it keeps active, or 0")]
    automatic: Annotated[
        bool,
        Output(
            "Auto", "SPC", "The rules choose", default=True, retained=True, control=ControlModel.DIRECT, steady=True
        ),
    ]


class Selector(IdleNode):
    settings: Settings
    inputs: Inputs
    outputs: Outputs

    def start(self) -> None:
        self._wanted = 0
        self._standing = OnDelay()

    def step(self, dt_s: float) -> int:
        outputs = self.outputs
        wanted = self._choice() if outputs.automatic else 0
        self.reason = "a rule's input is doubtful, so the group stays" if outputs.automatic and not wanted else ""
        is_held = any(each.on for each in self.inputs.holds.values())
        if wanted != self._wanted:
            self._wanted = wanted
            self._standing.reset()
        if self._standing.after(not is_held, self.settings.delay_s, dt_s) or not wanted:
            outputs.group = wanted
        self.idle = outputs.group == wanted
        return READY

    def _choice(self) -> int:
        """The group that the rules ask for.

        Zero if a rule that might win is doubtful. One that is switched off is passed over.
        """
        for request in self.inputs.requests.values():
            if request.leaves[-1].value == OFF_QUALITY:
                continue
            if not request.good or request.value:
                return int(request.value) if request.good else 0
        return self.settings.default


GROUP_RULE = Declaration("GAPC", "Setting-group rule", Rule, marker="ReqGrp", check=_check)
GROUP_SELECTOR = Declaration("GAPC", "Setting-group selector", Selector, marker="SelGrp", standard_objects="Auto")
