"""GAPC: rules that ask for a setting group, and the selector that chooses among them. The host activates it."""

from typing import Annotated

from models.control.commanding import TIME_TOLERANCE_S
from models.control.resting import RestingNode
from models.data.declaration import BLOCKED, READY, Declaration, Input, Output, Setting, delay
from models.data.enums import ControlModel
from models.data.inputs import Signal

MOST_GROUPS = 16


class RuleSettings:
    group: Annotated[int, Setting("SetGrp", "The group to ask for", 2, 1, MOST_GROUPS)]
    low: Annotated[float, Setting("LoVal", "The least value at which it asks; true is 1", 1.0, -1e12, 1e12)]
    high: Annotated[float, Setting("HiVal", "The greatest", 1.0, -1e12, 1e12)]


class RuleInputs:
    value: Annotated[Signal, Input("value", "A state, position or measurand", required=True, expects="GGIO.Ind.stVal")]


class RuleOutputs:
    group: Annotated[int, Output("ReqGrp", "INS", "The group asked for, or 0")]


class Rule(RestingNode):
    settings: RuleSettings
    inputs: RuleInputs
    outputs: RuleOutputs

    def step(self, dt_s: float) -> int:
        signal, settings = self.inputs.value, self.settings
        value = signal.on if isinstance(signal.leaves[0].value, bool) else signal.value
        self.outputs.group = settings.group if settings.low <= value <= settings.high else 0
        return READY if signal.good else BLOCKED


def _check(settings: RuleSettings) -> str | None:
    return "LoVal must not be above HiVal" if settings.low > settings.high else None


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
        Output("Auto", "SPC", "The rules choose", default=True, kept=True, control=ControlModel.DIRECT, steady=True),
    ]


class Selector(RestingNode):
    settings: Settings
    inputs: Inputs
    outputs: Outputs

    def start(self) -> None:
        self._wanted, self._waited_s = 0, 0.0

    def step(self, dt_s: float) -> int:
        outputs = self.outputs
        wanted = self._choice() if outputs.automatic else 0
        self.reason = "a rule's input is doubtful, so the group stays" if outputs.automatic and not wanted else ""
        is_held = any(each.on for each in self.inputs.holds.values())
        self._waited_s = self._waited_s + dt_s if wanted == self._wanted and not is_held else 0.0
        self._wanted = wanted
        if not wanted or (not is_held and self._waited_s + TIME_TOLERANCE_S >= self.settings.delay_s):
            outputs.group = wanted
        self.resting = outputs.group == wanted
        return READY

    def _choice(self) -> int:
        """Zero if a rule that might win is doubtful."""
        for request in self.inputs.requests.values():
            if not request.good or request.value:
                return int(request.value) if request.good else 0
        return self.settings.default


GROUP_RULE = Declaration("GAPC", "Setting-group rule", Rule, marker="ReqGrp", check=_check)
GROUP_SELECTOR = Declaration("GAPC", "Setting-group selector", Selector, marker="SelGrp")
