"""Controls. The library keeps the selection; the parent checks and acts."""

import itertools
from dataclasses import dataclass
from functools import partial
from typing import Any

from ied.models.data.analogue import as_floats
from ied.models.data.attributes import Attribute, DataObject, Value
from ied.models.data.enums import AddCause, ControlModel
from ied.models.data.tree import IedModel
from ied.services.mms.library import Pointer, callback, ffi, handle, lib
from ied.services.mms.messages import DENIED, DONE, Answer
from ied.services.mms.session import Session
from ied.services.mms.values import load_all

_FAILED = 0
_SUCCEEDED = 1
_WAITING = 2
_ENHANCED = (ControlModel.DIRECT_ENHANCED, ControlModel.SELECT_ENHANCED)


@dataclass
class _Control:
    reference: str
    value: list[Attribute]
    """The leaves of ctlVal."""
    origin: list[Attribute]
    """The status leaves that say who gave the last command."""
    fits: bool = True
    """Whether the type of ctlVal can hold the present command's value."""
    ticket: int = -1
    is_late: bool = False
    """Whether the parent has begun the present command, and did not answer in time."""
    answer: Answer | None = None
    ended: bool = False
    failure: int | None = None


class Controls:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._controls: dict[str, _Control] = {}
        self._tickets = itertools.count()
        handlers = {
            lib.IedServer_setPerformCheckHandler: callback("int(P, P, P, bool, bool)", self._check, DENIED),
            lib.IedServer_setWaitForExecutionHandler: callback("int(P, P, P, bool, bool)", self._start, _FAILED),
            lib.IedServer_setControlHandler: callback("int(P, P, P, bool)", self._follow, _FAILED),
            lib.IedServer_setSelectStateChangedHandler: callback("void(P, P, bool, int)", self._selected),
        }
        for data_object in session.model.objects.values():
            if control := self._describe(data_object):
                self._controls[control.reference] = control
                for install, function in handlers.items():
                    install(session.server, session.builder.nodes[control.reference], function, handle(control))
        session.handlers["ended"] = self._ended

    def _describe(self, data_object: DataObject) -> _Control | None:
        attributes = self._session.model.attributes
        reference = data_object.reference
        if not (value := attributes.get(f"{reference}.Oper.ctlVal")):
            return None
        status = (attributes.get(f"{reference}.{name}") for name in ("origin", "ctlNum"))
        return _Control(reference, list(value.leaves()), [leaf for item in status if item for leaf in item.leaves()])

    def _check(self, action: Pointer, parameter: Pointer, value: Pointer, test: bool, _interlock: bool) -> int:
        """The library's check of a command.

        An immediate Oper is judged in `_start`: only from there does a normal-security refusal carry its cause.

        Only here is the value as the client sent it. `_start` gets the last command's in place of one that is too wide.
        """
        control: _Control = ffi.from_handle(parameter)
        control.is_late = False
        if not lib.ControlAction_isSelect(action) and not lib.ControlAction_getControlTime(action):
            control.fits = _fits(self._session.model, value, control)
            return DONE
        control.fits = True
        answer = self._own_refusal(control, value) or self._session.parent.ask(
            "check", control.reference, _command(self._session.model, action, control, value, test)
        )
        return DONE if self._accepts(answer, action, control) else DENIED

    def _start(self, action: Pointer, parameter: Pointer, value: Pointer, test: bool, _synchronism: bool) -> int:
        """Start a command.

        The library polls this until it stops waiting, and serves other clients meanwhile. It then answers the Oper.
        """
        control: _Control = ffi.from_handle(parameter)
        if not control.is_late:
            control.ticket = next(self._tickets)
            control.ended = False
            control.failure = None
            control.answer = self._own_refusal(control, value)
            if control.answer is None:
                self._operate(action, control, _command(self._session.model, action, control, value, test))
        if control.answer is None:
            control.is_late = True
            return _WAITING
        return _SUCCEEDED if self._accepts(control.answer, action, control) else _FAILED

    def _operate(self, action: Pointer, control: _Control, command: dict[str, Any]) -> None:
        session = self._session
        request = ("operate", control.reference, command, control.ticket)
        if lib.ControlAction_getControlTime(action):  # while it waited, the library would check it again, and refuse
            control.answer = session.change(lib.ControlAction_getClientConnection(action), *request, locked=False)
            return
        number, control.answer = session.parent.request(*request)
        if control.answer is None:
            session.awaited[number] = partial(_take_late_answer, control, control.ticket)
        session.take_messages(locked=False)

    def _own_refusal(self, control: _Control, value: Pointer) -> Answer | None:
        """The cause of a refusal that needs no word from the parent, if there is one."""
        if self._session.options.read_only:
            return DENIED, AddCause.NO_AUTHORITY
        if not (control.fits and _fits(self._session.model, value, control)):
            return DENIED, AddCause.NOT_SUPPORTED
        return None

    def _accepts(self, answer: Answer, action: Pointer, control: _Control) -> bool:
        """Whether the parent's answer accepts the command. If not, the library is given the cause."""
        outcome, cause = answer
        if outcome != DONE:
            lib.ControlAction_setAddCause(action, AddCause.TIME_LIMIT if cause is None else int(cause))
            for leaf in control.origin:  # the library has already credited the refused client
                self._session.updates.store(leaf, leaf.value)
        return outcome == DONE

    def _follow(self, action: Pointer, parameter: Pointer, _value: Pointer, _test: bool) -> int:
        """Follow a command to its end.

        The library polls this until it stops waiting, and then sends the CommandTermination.
        """
        control: _Control = ffi.from_handle(parameter)
        model = self._session.model.attributes.get(f"{control.reference}.ctlModel")
        if model is None or model.value not in _ENHANCED:
            return _SUCCEEDED
        if not control.ended:
            return _WAITING
        if control.failure is None:
            return _SUCCEEDED
        lib.ControlAction_setAddCause(action, control.failure)
        return _FAILED

    def _ended(self, reference: str, ticket: int, failure: int | None) -> None:
        control = self._controls[reference]
        if control.ticket == ticket:
            control.ended = True
            control.failure = failure

    def _selected(self, _action: Pointer, parameter: Pointer, selected: bool, _reason: int) -> None:
        self._session.parent.tell("selected", ffi.from_handle(parameter).reference, bool(selected))


def _take_late_answer(control: _Control, ticket: int, answer: Answer) -> None:
    if control.ticket == ticket:
        control.answer = answer


def _ctl_val(model: IedModel, value: Pointer, control: _Control) -> Value:
    """What a command asks for. Of an analogue value with both `i` and `f` it is `f`, and an `i` of 0 is not given.

    ValueError if the type cannot hold it, or if the two contradict each other.
    """
    values = dict(zip(control.value, load_all(value, control.value).values(), strict=True))
    if len(values) > 1:
        values = as_floats(model, {leaf: each for leaf, each in values.items() if each or leaf.name != "i"})
    return list(values.values())[-1]


def _fits(model: IedModel, value: Pointer, control: _Control) -> bool:
    try:
        if value:
            _ctl_val(model, value, control)
    except ValueError:
        return False
    return True


def _command(model: IedModel, action: Pointer, control: _Control, value: Pointer, test: bool) -> dict[str, Any]:
    """The fields of a `Command`. A select by reading SBO carries none."""
    if not value:
        return {"value": None}
    size = ffi.new("int *")
    identity = lib.ControlAction_getOrIdent(action, size)
    return {
        "value": _ctl_val(model, value, control),
        "originator": lib.ControlAction_getOrCat(action),
        "identity": bytes(ffi.buffer(identity, size[0])) if identity else b"",
        "number": lib.ControlAction_getCtlNum(action),
        "test": bool(test),
        "check_interlock": bool(lib.ControlAction_getInterlockCheck(action)),
        "check_synchronism": bool(lib.ControlAction_getSynchroCheck(action)),
    }
