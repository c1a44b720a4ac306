"""What an IED remembers over a restart, in the sections of its store."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

from models.data.tree import Value
from services.store import Store

logger = logging.getLogger(__name__)

SETTINGS, GROUPS, STATUS, NODES = "settings", "groups", "status", "nodes"
"""Keyed by leaf (with `#group` for a grouped setting), by device, by leaf and by node."""


class Memory:
    """Without a store it remembers nothing."""

    def __init__(self, store: Store | None = None) -> None:
        self._store, self.lasts = store, store is not None
        self.trouble = "the state file was damaged and has been set aside" if store and store.recovered else ""

    def recall(self, section: str) -> dict[str, Any]:
        return self._store.values(section) if self._store else {}

    def keep(self, section: str, items: Mapping[str, Any]) -> None:
        """Durable on return. Raises OSError, so that a write that cannot be kept is refused."""
        if self._store and items:
            try:
                self._store.put(section, items)
            except OSError as error:
                self._fail(error)
                raise
            self.trouble = ""

    def note(self, section: str, items: Mapping[str, Any]) -> None:
        """For what has happened whether or not it can be kept."""
        try:
            self.keep(section, items)
        except OSError:
            return

    def log(self, events: Sequence[tuple[int, str, Value, int]]) -> None:
        if self._store and events:
            try:
                self._store.add_events(events)
            except OSError as error:
                self._fail(error)

    def _fail(self, error: OSError) -> None:
        if not self.trouble:
            logger.error("cannot write the state file: %s", error)
        self.trouble = f"cannot write the state file: {error}"
