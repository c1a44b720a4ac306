"""A hook before the library's handler of writes, for what the library gives its callbacks no say in."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from ied.services.mms.library import Pointer, callback, ffi, lib, text
from ied.services.mms.messages import DONE, HARDWARE_FAULT


class Write(NamedTuple):
    domain: Pointer
    name: str
    """Within the domain, such as `LLN0$BR$brcbStatus01$RptEna`."""
    element: int
    """The index within an array, or else -1. `component` then names a part of the element, or is NULL."""
    component: Pointer
    value: Pointer
    connection: Pointer
    """The MMS layer's connection, which is not the `ClientConnection` that the library's callbacks get."""

    def parent_reference(self) -> str:
        """The reference of what holds the variable, such as `T1PROT/LLN0$BR$brcbStatus01`."""
        return f"{text(ffi.cast('MmsDomain *', self.domain).name)}/{self.name.rpartition('$')[0]}"


Handler = Callable[[Write], int]
"""Serves a write, and returns `DONE` or a DataAccessError."""


class WriteHook:
    def __init__(self, server: Pointer) -> None:
        self._outcome = DONE
        mms_server = ffi.cast("MmsServer *", lib.IedServer_getMmsServer(server))
        self._library_handler = mms_server.writeHandler
        self._mapping = ffi.NULL
        self._handler: Handler = self._pass_on
        mms_server.writeHandler = callback("OnWrite", self._write, HARDWARE_FAULT)

    def intercept(self, interceptor: Callable[[Handler, Write], int]) -> None:
        """Show it each write, before those added earlier. It refuses, or calls the handler that it is given."""
        self._handler = partial(interceptor, self._handler)

    def set_outcome(self, outcome: int) -> None:
        """Note the parent's answer to the write that is being served, as for CnfEdit and GoEna."""
        self._outcome = outcome

    def _write(self, mapping: Pointer, domain: Pointer, name: Pointer, *rest: Pointer) -> int:
        self._mapping = mapping
        return self._handler(Write(domain, text(name), *rest))

    def _pass_on(self, write: Write) -> int:
        self._outcome = DONE
        name = ffi.new("char[]", write.name.encode())  # the library writes into it
        result: int = self._library_handler(self._mapping, write.domain, name, *write[2:])
        return result if self._outcome == DONE else self._outcome
