"""Lets a write be refused after all, where the library gives its callback no say: CnfEdit and GoEna."""

from typing import Any

from ied.services.mms.library import Pointer, callback, ffi, lib
from ied.services.mms.messages import DONE, HARDWARE_FAULT


class WriteOutcome:
    """A hook between the MMS layer and the library's handler of writes, whose result is the client's answer."""

    def __init__(self, server: Pointer) -> None:
        self._outcome = DONE
        mms_server = ffi.cast("MmsServer *", lib.IedServer_getMmsServer(server))
        self._library_handler = mms_server.writeHandler
        mms_server.writeHandler = callback("OnWrite", self._write, HARDWARE_FAULT)

    def set(self, outcome: int) -> None:
        """Note the parent's answer to the write that is being served."""
        self._outcome = outcome

    def _write(self, *arguments: Any) -> int:
        self._outcome = DONE
        result: int = self._library_handler(*arguments)
        return result if self._outcome == DONE else self._outcome
