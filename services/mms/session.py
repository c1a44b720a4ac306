"""What the child's services share: the library's server, and the stream of the parent's messages."""

from collections.abc import Callable
from typing import Any

from services.mms.library import Pointer, lib
from services.mms.messages import Setup
from services.mms.mirror import Mirror
from services.mms.parent import Parent
from services.mms.updates import Updates


class Session:
    """Everything runs on one thread, callbacks included, so nothing here needs a lock of its own."""

    def __init__(self, server: Pointer, mirror: Mirror, setup: Setup, parent: Parent) -> None:
        self.server, self.mirror, self.setup, self.parent = server, mirror, setup, parent
        self.model, self.options = mirror.model, setup.options
        self.updates = Updates(server, mirror, setup.options.dynamic_data_sets)
        self.handlers: dict[str, Callable[..., None]] = {
            "values": self.updates.apply,
            "time": self.updates.set_time_quality,
        }

    def take_message(self, locked: bool = False) -> None:
        """`locked` says that the library holds the model lock already, as it does while it serves a write."""
        kind, *arguments = self.parent.inbox.popleft()
        if kind == "answer":
            return
        if not locked:
            lib.IedServer_lockDataModel(self.server)
        try:
            self.handlers[kind](*arguments)
        finally:
            if not locked:
                lib.IedServer_unlockDataModel(self.server)

    def change(self, request: str, *arguments: Any, locked: bool = True) -> tuple[int, Any]:
        """Ask for a change and take in its effects, so that the client's next read shows them."""
        answer = self.parent.ask(request, *arguments)
        while self.parent.inbox:
            self.take_message(locked)
        return answer
