"""Making ready to replace a running relay with that of an edited SCL file, and what the new one inherits."""

import asyncio
import json
import time
from collections import defaultdict
from collections.abc import Mapping
from contextlib import closing, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ied.models.data.attributes import Attribute
from ied.relay.loading import in_file
from ied.relay.persistence import GROUPS, NODES, SETTINGS, STATUS, Persistence
from ied.relay.relay import Relay
from ied.scl.source import Source, read_source
from ied.server.preparation import Configuration, Prepared
from ied.services.mms.contract import MmsOptions
from ied.services.mms.preflight import check_model, check_tls
from ied.services.store import Store

LONGEST_WAIT_S = 10.0
"""For a fault or a control to end. It has a limit, since the edit may be the cure for a stage that never resets."""
_LOOK_S = 0.02
_AT_WORK = ("Str.general", "Op.general")

Sections = dict[str, dict[str, Any]]


class Inheritance(Persistence):
    """A persistence that recalls all that this run has given it, whether or not there is a disk or it has room."""

    def __init__(self, store: Store | None = None) -> None:
        super().__init__(store)
        self._of_this_run: Sections = defaultdict(dict)

    def keep(self, section: str, items: Mapping[str, Any]) -> None:
        super().keep(section, items)
        self.hold(section, items)

    def note(self, section: str, items: Mapping[str, Any]) -> None:
        super().note(section, items)
        self.hold(section, items)

    def hold(self, section: str, items: Mapping[str, Any]) -> None:
        """Recall these items for the rest of the run, without storing them."""
        self._of_this_run[section] = self._of_this_run[section] | dict(items)  # another thread may be reading

    def recall(self, section: str) -> dict[str, Any]:
        as_if_stored: dict[str, Any] = json.loads(json.dumps(self._of_this_run[section]))
        return super().recall(section) | as_if_stored

    def built_in(self) -> Sections:
        """What a relay reads as it is built. The nodes' memories wait until it starts."""
        return {section: self.recall(section) for section in (SETTINGS, GROUPS, STATUS)}

    def take_memories(self, relay: Relay) -> None:
        self.hold(NODES, {each.reference: memory for each in relay.slow_nodes if (memory := each.memory)})

    def still_set(self, relay: Relay, settings: Mapping[str, object]) -> dict[str, object]:
        """Those of `--set` that nothing has changed since: given again, one could undo a write or reset a lockout."""
        return {name: value for name, value in settings.items() if not self._hold_changed(relay, name)}

    def _hold_changed(self, relay: Relay, reference: str) -> bool:
        leaf = relay.settings.find(reference)
        written = self._of_this_run[SETTINGS]
        keys = _keys(relay, leaf)
        entry = next((written[key] for key in keys if key in written), None)
        if entry:  # `--set` gave its value to the other setting groups too
            self.hold(SETTINGS, {key: entry | {"value": value} for key, value in keys.items() if key not in written})
        return bool(entry) or leaf.reference in self._of_this_run[STATUS]


def _keys(relay: Relay, leaf: Attribute) -> dict[str, Any]:
    """A setting's value in each group, by its key in the store."""
    return {relay.settings.key(leaf, group): value for group, value in (leaf.groups or {0: leaf.value}).items()}


def edited(running: Configuration, source: Source) -> Configuration | None:
    """The configuration that the file now gives, or None if the file is the same."""
    document, content = read_source(source)
    return None if content == running.content else replace(running, document=document, content=content)


def rehearse(configuration: Configuration, persistence: Persistence, mms: MmsOptions | None) -> None:
    """Build, compile and start a relay that is connected to nothing and stores nothing. Raises as a start would."""
    copy = Inheritance()
    for section in (SETTINGS, GROUPS, STATUS, NODES):
        copy.hold(section, persistence.recall(section))
    with closing(prepare(configuration, copy)) as trial, in_file(configuration.document):
        trial.relay.start(time.time_ns(), trial.wire.mac_of)
        if mms:
            check_model(trial.relay.model)
    if mms:
        check_tls(mms.tls)


def prepare(configuration: Configuration, persistence: Persistence) -> Prepared:
    prepared = Prepared(configuration, persistence)
    try:
        prepared.compile()
    except BaseException:
        prepared.close()
        raise
    return prepared


def succeed(relay: Relay, predecessor: Relay) -> None:
    """Take over a stopped relay's control handlers and GOOSE state numbers, before anything is sent.

    A subscriber may ignore a lower stNum, and so a trip, until the last message has expired.
    """
    relay.controls.handlers |= predecessor.controls.handlers
    reached = {
        (block.reference, block.conf_rev): int(engine.core.publishers[index].st_num)
        for engine in (predecessor.fast, predecessor.slow)
        for index, block in enumerate(engine.published)
    }
    for engine in relay.fast, relay.slow:
        for index, block in enumerate(engine.published):
            st_num = reached.get((block.reference, block.conf_rev), 0)
            engine.patch(engine.address("publishers", index, "st_num"), np.int64(st_num).tobytes())
        engine.deliver()


async def quiet_moment(relay: Relay) -> None:
    """Wait until no protection has started and no control is under way: a new relay would forget both."""
    protecting = (each.reference for each in relay.bound_nodes.running if each.declaration.protects)
    found = (relay.model.attributes.get(f"{node}.{path}") for node in protecting for path in _AT_WORK)
    leaves = [leaf for leaf in found if leaf]
    with suppress(TimeoutError):
        async with asyncio.timeout(LONGEST_WAIT_S):
            while relay.controls.is_busy or any(leaf.value for leaf in leaves):
                await asyncio.sleep(_LOOK_S)
