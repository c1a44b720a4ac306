"""The parent's answers to what clients ask for."""

import asyncio
import logging
from collections.abc import Callable, Set
from typing import Any, get_type_hints

from ied.models.data.attributes import Attribute, DataObject, Value
from ied.models.data.commands import Command, Refused
from ied.models.data.enums import AddCause, Originator
from ied.models.data.tree import IedModel
from ied.models.errors import InputError
from ied.services.mms.contract import Backend, GroupChecker
from ied.services.mms.messages import DENIED, DONE, HARDWARE_FAULT, INVALID, UNAVAILABLE, Answer
from ied.services.mms.screening import conform, parameters_of
from ied.services.store import LogEntry, LogStore

logger = logging.getLogger(__name__)

_ENTRIES_PER_QUERY = 2000
"""The most log entries for one query.

They are more than fit in one response, so that the library tells the client when more follow.
"""
_COMMAND_TYPES = get_type_hints(Command) | {"value": Value | None, "originator": int}


class _WithdrawnError(Exception):
    """The client has been told that its request failed, or can no longer be told anything."""


class Requests:
    """The requests of one life of the child, so that a late CommandTermination never reaches its successor.

    The child refuses what clients may not change, but it is not trusted to: that is checked again here.
    """

    def __init__(
        self,
        model: IedModel,
        backend: Backend,
        store: LogStore,
        send: Callable[..., None],
        *,
        writable: Set[str],
        read_only: bool,
    ) -> None:
        self._writable = writable
        self._read_only = read_only
        self._model = model
        self._backend = backend
        self._store = store
        self._send = send
        self._devices = {device.name: device for device in model.devices}
        self._goose = {block.reference: block for device in model.devices for block in device.goose}
        self._may_begin: Callable[[], bool] = lambda: False

    def screen(self, request: str, arguments: list[Any]) -> tuple[Any, ...]:
        """The arguments of a request. It raises unless the request is known, and they are of its types."""
        screened: tuple[Any, ...] = conform(arguments, parameters_of(getattr(Requests, f"_on_{request}")))
        return screened

    def answer(self, request: str, arguments: tuple[Any, ...], claim: Callable[[], bool]) -> Answer:
        """Answer a request.

        `claim` is called just before anything changes, and says whether the request still stands.
        """
        self._may_begin = claim
        try:
            return DONE, getattr(self, f"_on_{request}")(*arguments)
        except _WithdrawnError:
            logger.warning("An MMS client's request (%s) waited too long, and was not carried out", request)
            return UNAVAILABLE, None
        except Refused as refusal:
            logger.info("Refused a control of %s: %s", arguments[0], refusal)
            return DENIED, refusal.cause
        except InputError as error:
            logger.warning("Refused an MMS client's change: %s", error)
            return INVALID, AddCause.NOT_SUPPORTED
        except PermissionError as error:
            logger.info("Refused an MMS client's change: %s", error)
            return DENIED, AddCause.NO_AUTHORITY
        except OSError as error:
            logger.error("Refused an MMS client's request, because the state cannot be kept: %s", error)
            return HARDWARE_FAULT, AddCause.HEALTH
        except Exception:
            logger.exception("An MMS client's request failed")
            return HARDWARE_FAULT, AddCause.UNKNOWN

    def _claim(self) -> None:
        if self._read_only:
            raise PermissionError("the server is read-only")
        if not self._may_begin():
            raise _WithdrawnError

    def _leaves(self, values: dict[str, Value], *, grouped: bool = True) -> dict[Attribute, Value]:
        for reference in values:
            if reference not in self._writable or (self._model.attributes[reference].fc == "SG") != grouped:
                raise PermissionError(f"{reference!r:.200} may not be written")
        return {self._model.attributes[reference]: value for reference, value in values.items()}

    def _on_ping(self) -> None:
        """Answer a ping, which shows that the loop turns."""

    def _on_write(self, values: dict[str, Value]) -> None:
        self._claim()
        self._backend.write(self._leaves(values, grouped=False))

    def _on_validate(self, values: dict[str, Value]) -> None:
        for leaf, value in self._leaves(values).items():
            self._backend.validate(leaf, value)

    def _on_group_values(self, device: str, group: int) -> dict[str, Value]:
        leaves = (leaf for node in self._devices[device].nodes for leaf in node.leaves() if leaf.fc == "SG")
        values = {leaf.reference: (leaf.groups or {}).get(group, leaf.value) for leaf in leaves}
        return {reference: value for reference, value in values.items() if value is not None}

    def _on_check_group(self, device: str, group: int, values: dict[str, Value]) -> None:
        if isinstance(self._backend, GroupChecker):
            self._backend.check_group(self._devices[device], group, self._leaves(values))

    def _on_confirm(self, device: str, group: int, values: dict[str, Value]) -> None:
        self._claim()
        self._backend.confirm(self._devices[device], group, self._leaves(values))

    def _on_activate(self, device: str, group: int) -> None:
        self._claim()
        self._backend.activate(self._devices[device], group)
        if control := self._devices[device].setting_control:
            control.active = group

    def _on_enable_goose(self, reference: str, enabled: bool) -> bool:
        self._claim()
        self._backend.enable_goose(self._goose[reference], enabled)
        return self._backend.goose_enabled(self._goose[reference])

    def _on_check(self, reference: str, fields: dict[str, Any]) -> None:
        self._backend.check(self._model.objects[reference], _command(fields))

    def _on_operate(self, reference: str, fields: dict[str, Any], ticket: int) -> None:
        control = self._model.objects[reference]
        command = _command(fields)
        self._backend.check(control, command)
        self._claim()
        future = _operate(self._model, self._backend, control, command)
        future.add_done_callback(lambda _: self._send("ended", reference, ticket, _failure(future)))

    def _on_log_entries(self, log: str, after: int, from_ms: int, to_ms: int) -> list[LogEntry]:
        return self._store.log_entries(log, after, from_ms, to_ms, _ENTRIES_PER_QUERY)


def start_control(model: IedModel, backend: Backend, control: DataObject, command: Command) -> asyncio.Future[None]:
    """Start a control, or raise `Refused`. The future ends when the plant has followed."""
    backend.check(control, command)
    return _operate(model, backend, control, command)


def _operate(model: IedModel, backend: Backend, control: DataObject, command: Command) -> asyncio.Future[None]:
    credit = {"origin.orCat": int(command.originator), "origin.orIdent": command.identity, "ctlNum": command.number}
    earlier = {}
    for name, value in credit.items():  # first, so that the report of the change names who made it
        if leaf := model.attributes.get(f"{control.reference}.{name}"):
            earlier[leaf] = leaf.value
            model.set(leaf, value)  # type: ignore[arg-type]
    try:
        return backend.operate(control, command)
    except Refused:
        for leaf, value in earlier.items():
            model.set(leaf, value)
        raise
    finally:
        model.commit()


def _command(fields: dict[str, Any]) -> Command:
    for name, value in fields.items():
        conform(value, _COMMAND_TYPES[name])
    if "originator" in fields:
        fields = {**fields, "originator": Originator(fields["originator"])}
    return Command(**fields)


def _failure(future: asyncio.Future[None]) -> AddCause | None:
    if future.cancelled():
        return AddCause.CANCELLED
    error = future.exception()
    if isinstance(error, Refused):
        return error.cause
    if error:
        logger.error("A control failed", exc_info=error)
    return AddCause.UNKNOWN if error else None
