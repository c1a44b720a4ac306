"""Who may operate what, and following a control to its end."""

import logging
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from ied.models.data.analogue import converted, representations, stated_limits
from ied.models.data.attributes import Attribute, DataObject
from ied.models.data.bindings import LocalSource
from ied.models.data.commands import Action, Command, Refused
from ied.models.data.enums import AddCause, Behaviour, Originator, Position, Step
from ied.models.data.quality import GOOD
from ied.models.data.tree import IedModel
from ied.models.data.values import control_value
from ied.relay.instance import Instance
from ied.relay.modes import MODE, Modes, marked
from ied.relay.points import Points

logger = logging.getLogger(__name__)

Handler = Callable[[Command], Action]
Ended = Callable[[Refused | None], None]

_AT_THE_BAY = (Originator.BAY, Originator.AUTOMATIC_BAY, Originator.MAINTENANCE, Originator.PROCESS)
_REMOTE = (Originator.REMOTE, Originator.AUTOMATIC_REMOTE)

_STEP_RANGE = -64, 63
"""Of a step position, by IEC 61850-7-3."""
_STEP_DECIMALS = 9
"""Decimals that are kept of a sum of steps, so that three steps of 0.1 reach a limit of 0.3."""
_SET_POINTS = ("APC", "INC", "ISC")
"""The classes whose ctlVal is the value that minVal and maxVal limit."""


@dataclass
class _Pending:
    action: Action
    ended: Ended
    remaining_s: float


class Controls:
    """An IED's controls: the checks before each, and those that are under way."""

    def __init__(
        self,
        model: IedModel,
        points: Points,
        modes: Modes,
        instances: Mapping[str, Instance],
        time_ns: Callable[[], int],
    ) -> None:
        self._model = model
        self._points = points
        self._modes = modes
        self._time_ns = time_ns
        self._instances = instances
        self._pending: list[_Pending] = []
        self.handlers: dict[str, Handler] = {}
        """By data object, for nodes that we do not run."""

    @property
    def is_busy(self) -> bool:
        return bool(self._pending)

    def action(self, control: DataObject, command: Command) -> Action:
        """What the command would do. Raises `Refused`."""
        reference = control.reference.partition(".")[0]
        node = self._model.nodes[reference]
        behaviour = self._modes.behaviours[reference]
        if control.name == MODE:
            return self._change_mode(control, command)
        if node.ln_class != "LPHD":
            is_whole = command.value is not None  # a select by reading has no Test or origin: its Oper is judged
            if behaviour is Behaviour.OFF or (is_whole and command.test != behaviour.in_test):
                raise Refused(AddCause.MODE, f"{reference} is {behaviour.literal}, and Test is {command.test}")
            if is_whole:
                self._check_authority(reference, command)
        if control.name == "Lok" and command.value is False and self._is_on(f"{reference}.Tr.general"):
            raise Refused(AddCause.TRIP, "a trip stands")
        if instance := self._instances.get(reference):
            for output in instance.hosted.declaration.outputs:
                if output.spec.name == control.name and output.spec.control:
                    action = instance.action(output, command)  # first, since the node knows the better cause
                    self._check_set_point(control, command)
                    return action
        self._check_set_point(control, command)
        if handler := self.handlers.get(control.reference):
            return handler(command)
        return self._follow(control, command, behaviour)

    def start(self, action: Action, ended: Ended) -> None:
        action.start()
        self._pending.append(_Pending(action, ended, action.timeout_s))

    def advance(self, dt_s: float) -> None:
        waiting = self._pending
        self._pending = []
        for pending in waiting:
            pending.remaining_s -= dt_s
            try:
                if pending.action.done():
                    pending.ended(None)
                elif pending.remaining_s < 0:
                    raise Refused(AddCause.TIME_LIMIT)
                else:
                    self._pending.append(pending)
            except Refused as refusal:
                pending.ended(refusal)

    def _check_authority(self, reference: str, command: Command) -> None:
        for owner in (reference, f"{reference.partition('/')[0]}/LLN0"):
            if self._is_on(f"{owner}.Loc.stVal") and command.originator not in _AT_THE_BAY:
                raise Refused(AddCause.SWITCHING_HIERARCHY, f"{owner} is under local control")
            if self._is_on(f"{owner}.LocSta.stVal") and command.originator in _REMOTE:
                raise Refused(AddCause.SWITCHING_HIERARCHY, f"{owner} is under station control")
        instance = self._instances.get(reference)
        for binding in instance.hosted.inputs.get("position", ()) if instance else ():
            if isinstance(binding.source, LocalSource):
                switch = binding.source.reference.partition(".")[0]
                if self._is_on(f"{switch}.Loc.stVal"):  # someone is at the switch itself, so not even the bay may
                    raise Refused(AddCause.SWITCHING_HIERARCHY, f"{switch} is under local control")

    def _check_set_point(self, control: DataObject, command: Command) -> None:
        if control.cdc in _SET_POINTS and command.value is not None and (leaf := control_value(control)):
            self._check_limits(control, leaf, command.value)

    def _check_limits(self, control: DataObject, leaf: Attribute, value: float) -> None:
        if not math.isfinite(value):
            raise Refused(AddCause.NOT_SUPPORTED, f"{value} is not a value of {control.name}")
        widest = _STEP_RANGE if control.cdc in ("BSC", "ISC") else (-math.inf, math.inf)
        low, high = stated_limits(self._model, leaf) or widest
        low, high = max(low, widest[0]), min(high, widest[1])
        if not low <= value <= high:
            raise Refused(AddCause.STEP_LIMIT, f"{control.name} takes {low:g} to {high:g}, not {value:g}")

    def _step(self, control: DataObject, status: Attribute) -> float:
        """How far one command moves a BSC or a BAC."""
        sizes = representations(self._model, f"{control.reference}.stepSize") if control.cdc == "BAC" else []
        for size in sizes:
            if size.value:  # a difference, so the offset of the scaling drops out
                return converted(self._model, size, size.value, status) - converted(self._model, size, 0, status)
        return 1

    def _is_on(self, reference: str) -> bool:
        leaf = self._model.attributes.get(reference)
        return bool(leaf and leaf.value)

    def _change_mode(self, control: DataObject, command: Command) -> Action:
        point = self._points.get(control.reference)
        allowed = (point.leaf.enum if point else None) or set(Behaviour)
        if not point or (command.value is not None and command.value not in allowed):
            raise Refused(AddCause.NOT_SUPPORTED, f"{command.value} is not a mode")

        def start() -> None:
            point.show(command.value, GOOD, self._time_ns())
            self._modes.update(self._time_ns())

        return Action(start)

    def _follow(self, control: DataObject, command: Command, behaviour: Behaviour) -> Action:
        """The action of a control with no node behind it, which moves its own status."""
        point = self._points.get(control.reference)
        value = command.value
        if point is None or value is None or not behaviour.drives_plant:
            return Action(lambda: None)
        if control.cdc == "DPC":
            value = Position.CLOSED if value else Position.OPEN
            if value == point.leaf.value:
                raise Refused(AddCause.POSITION_REACHED)
        elif control.cdc in ("BSC", "BAC"):
            direction = (value == Step.HIGHER) - (value == Step.LOWER)
            value = round(point.leaf.value + direction * self._step(control, point.leaf), _STEP_DECIMALS)
            self._check_limits(control, point.leaf, value)
        elif control.cdc == "APC" and (commanded := control_value(control)):
            value = converted(self._model, commanded, value, point.leaf)
        elif point.leaf.enum and value not in point.leaf.enum:
            raise Refused(AddCause.NOT_SUPPORTED, f"{value} is not a value of {control.name}")

        def start() -> None:
            point.show(value, marked(GOOD, behaviour), self._time_ns())

        return Action(start)
