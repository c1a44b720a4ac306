"""Carrying out a control in whichever of the four control models the server has for it."""

import time
from contextlib import suppress
from queue import Empty, SimpleQueue

from ied.models.data.attributes import Attribute, DataObject, Value
from ied.models.data.basic_types import INTEGER_RANGES
from ied.models.data.commands import Command, Refused
from ied.models.data.enums import AddCause, ControlModel
from ied.models.errors import InputError
from ied.services.mms.client.data import Data, leaf_values
from ied.services.mms.client.directory import Directory, mms_name
from ied.services.mms.client.errors import MmsError, RequestRefused, ServerUnreachable
from ied.services.mms.client.standard import ADD_CAUSES

_SELECTING = (ControlModel.SELECT, ControlModel.SELECT_ENHANCED)
_ENHANCED = (ControlModel.DIRECT_ENHANCED, ControlModel.SELECT_ENHANCED)
_ERROR_FIELDS = 5
"""LastApplError has the control's name, Error, Origin, ctlNum and AddCause."""


class Operation:
    """One command. The server gives its reasons in information reports, which arrive before the answer they explain."""

    def __init__(
        self, directory: Directory, control: DataObject, command: Command, scaling: tuple[float, float]
    ) -> None:
        self._directory = directory
        self._control = control
        self._command = command
        self._scaling = scaling
        self._oper = self._service("Oper")
        self._oper_name = "/".join(mms_name(self._oper))
        self._heard: SimpleQueue[tuple[str | None, Data]] = SimpleQueue()

    def run(self, wait_s: float | None) -> None:
        """Select if need be, operate, and wait for the termination unless `wait_s` is None."""
        model = self._control_model()
        listeners = self._directory.connection.listeners
        listeners.append(self._hear)
        try:
            if model == ControlModel.SELECT:
                self._select()
            elif model == ControlModel.SELECT_ENHANCED:
                self._send(self._service("SBOw"))
            try:
                self._send(self._oper)
            except Refused:
                if model in _SELECTING:
                    with suppress(Refused, MmsError):  # most servers have ended the selection by now
                        self._send(self._service("Cancel"))
                raise
            if model in _ENHANCED and wait_s is not None:
                self._await_termination(wait_s)
        finally:
            listeners.remove(self._hear)

    def _hear(self, name: str | None, data: Data) -> None:
        if name in (None, self._oper_name) or (name == "LastApplError" and self._is_ours(data)):
            self._heard.put((name, data))

    def _is_ours(self, error: Data) -> bool:
        is_whole = isinstance(error, list) and len(error) == _ERROR_FIELDS and isinstance(error[-1], int)
        return is_whole and f"{error[0]}$".startswith(self._oper_name.removesuffix("Oper"))

    def _service(self, name: str) -> Attribute:
        service = self._directory.optional(f"{self._control.reference}.{name}")
        if service is None:
            raise MmsError(f"{self._control.reference} has no {name}, which its control model needs")
        return service

    def _control_model(self) -> Value:
        model = self._directory.value(self._service("ctlModel"))
        if model not in (ControlModel.DIRECT, *_SELECTING, *_ENHANCED):
            raise self._refusal(AddCause.NOT_SUPPORTED, "refused", "its control model is status-only")
        return model

    def _select(self) -> None:
        try:
            is_selected = bool(self._directory.value(self._service("SBO")))
        except RequestRefused:
            is_selected = False
        if not is_selected:
            cause = self._last_cause()
            raise self._refusal(AddCause.SELECT_FAILED if cause is None else cause, "refused")

    def _send(self, service: Attribute) -> None:
        try:
            self._directory.write(service.reference, "CO", self._fields(service))
        except RequestRefused as error:
            if (cause := self._last_cause()) is None:
                raise self._refusal(AddCause.UNKNOWN, "refused", error.reason) from None
            raise self._refusal(cause, "refused") from None
        except ServerUnreachable as error:
            raise self._in_doubt(str(error)) if service is self._oper else error from None

    def _fields(self, service: Attribute) -> dict[str, Value]:
        command = self._command
        assert command.value is not None
        fields: dict[str, Value] = {
            "origin.orCat": int(command.originator),
            "origin.orIdent": command.identity,
            "ctlNum": command.number,
            "T": time.time_ns(),
            "Test": command.test,
            "Check": command.check_synchronism | command.check_interlock << 1,
            **dict.fromkeys(("ctlVal", "ctlVal.f", "ctlVal.i"), command.value),
        }
        whole, real = (self._directory.optional(f"{service.reference}.ctlVal.{name}") for name in "if")
        if whole and real:
            factor, offset = self._scaling
            count = (command.value - offset) / factor
            low, high = INTEGER_RANGES[whole.btype]
            if not low <= count <= high:
                raise InputError(f"{self._control.reference} cannot take {command.value}: it is too large")
            fields["ctlVal.i"] = round(count)
        return {f"{service.reference}.{path}": value for path, value in fields.items()}

    def _last_cause(self) -> int | None:
        cause = None
        while not self._heard.empty():
            name, data = self._heard.get()
            cause = data[-1] if name == "LastApplError" else None
        return cause

    def _await_termination(self, wait_s: float) -> None:
        """A negative CommandTermination is a LastApplError followed by the Oper, and a positive one the Oper alone."""
        deadline = time.monotonic() + wait_s
        cause = None
        while True:
            try:
                name, data = self._heard.get(timeout=max(0, deadline - time.monotonic()))
            except Empty:
                raise self._in_doubt(f"the server did not end the control within {wait_s:g} s") from None
            if name is None:
                raise self._in_doubt(str(self._directory.connection.lost()))
            if name == "LastApplError":
                cause = data[-1]
                continue
            number = leaf_values(self._oper, data).get(f"{self._oper.reference}.ctlNum")
            if number not in (None, self._command.number):  # of an earlier command, for which nobody waited
                cause = None
            elif cause is None:
                return
            else:
                raise self._refusal(cause, "failed")

    def _refusal(self, cause: int, verb: str, detail: str = "") -> Refused:
        words = ADD_CAUSES.get(cause, f"AddCause {cause}") + (f" ({detail})" if detail else "")
        known = next((each for each in AddCause if each == cause), AddCause.UNKNOWN)
        return Refused(known, f"{self._control.reference} {verb}: {words}")

    def _in_doubt(self, cause: str) -> ServerUnreachable:
        return ServerUnreachable(f"{cause}; read {self._control.reference} to see whether it was carried out")
