"""The journal: the changes that report buffers and logs take in, kept by the parent so that they outlast a child.

A new child plays them into its library again before it listens (`buffers`). The marks tell it how each buffered block
was set, how far each has sent, and how far each log has got.
"""

import json
import logging
import time
import zlib
from collections import defaultdict
from collections.abc import Container
from typing import Any

from ied.models.data.attributes import Attribute, Value
from ied.models.data.blocks import LONGEST_REFERENCE, DataSet, ReportControl
from ied.models.data.tree import IedModel
from ied.services.journal_backlog import JournalBacklog, JournalEntry
from ied.services.mms.messages import BlockSettings, History, buffered_blocks
from ied.services.mms.screening import MalformedError, conform
from ied.services.store import JournalStore

logger = logging.getLogger(__name__)

_REMEMBERED_REPORTS = 100
"""How many of a block's last reports a client can resume from after a restart. TCP may have lost the last few."""
_LIVES = "lives"
_MARK_SHAPES: dict[str, Any] = {
    "configured": int,
    "settings": tuple[*BlockSettings.__annotations__.values()],  # type: ignore[misc]
    "purged": int,
    "sent": list[tuple[int, int]],
    "through": int,
}


class Journal:
    def __init__(self, model: IedModel, store: JournalStore | None) -> None:
        self._model = model
        self._store = store
        self._blocks = buffered_blocks(model)
        self._data_sets = {each.reference: each for node in model.nodes.values() for each in node.data_sets}
        self._entries = JournalBacklog()
        self._members: dict[Attribute, set[str]] = defaultdict(set)
        """For each watched leaf, the leaves that a report or a log entry shows with it."""
        self._values: dict[str, Value] = {}
        """The watched leaves as of the newest entry."""
        self._is_failing = False
        entries, marks = store.journal() if store else ([], {})
        self._marks = {name: mark for name, mark in marks.items() if _is_sound(name, mark)}
        if damaged := marks.keys() - self._marks.keys():
            logger.warning("The journal's marks of %s are damaged: events may come twice", ", ".join(map(str, damaged)))
        logged = (mark for mark in self._marks.values() if isinstance(mark, dict))
        self.number = max([0, *(each[0] for each in entries), *(mark.get("through", 0) for mark in logged)])
        """That of the newest entry."""
        for reference, block in self._blocks.items():
            self._watch(block.data_set)
            self._adopt_marks(reference, block)
        for node in model.nodes.values():
            for log_control in node.log_controls:
                self._watch(log_control.data_set)
        self._catch_up(entries)

    def _watch(self, data_set: DataSet | None) -> None:
        for member in data_set.members if data_set else ():
            leaves = member.leaves()
            for leaf in leaves:
                self._values.setdefault(leaf.reference, leaf.value)
                self._members[leaf].update(each.reference for each in leaves)

    def _adopt_marks(self, reference: str, block: ReportControl) -> None:
        """A block that the SCL file has changed starts empty, as one does that a client changes."""
        mark = self._marks.get(reference)
        if mark and mark.get("configured") != _fingerprint(block):
            self._mark(reference, {"configured": _fingerprint(block), "purged": self.number})
        elif mark and "settings" in mark:
            self._watch(self._data_sets.get(mark["settings"][0]))

    def _catch_up(self, entries: list[JournalEntry]) -> None:
        """Take over an earlier run's entries. What the restart itself has changed is the first entry of this run."""
        leaves = self._model.attributes
        for number, time_ms, all_before, all_changed, synchronised, measured in entries:
            before = {name: value for name, value in all_before.items() if name in self._values}
            changed = {name: value for name, value in all_changed.items() if name in self._values}
            if changed:
                self._entries.extend([(number, time_ms, before, changed, synchronised, measured)])
                self._values |= before | changed
        self.note([leaves[name] for name, value in self._values.items() if leaves[name].value != value], ())

    def note(self, changed: list[Attribute], synchronised: Container[str]) -> None:
        """Enter a committed batch, if a buffered block or a log has any of it."""
        watched = [leaf for leaf in changed if leaf in self._members]
        if not watched:
            return
        before = {name: self._values[name] for leaf in watched for name in self._members[leaf]}
        values = {leaf.reference: leaf.value for leaf in watched}
        self._values |= values
        self.number += 1
        stamps = [name for name in before if name in synchronised]
        entry = self.number, time.time_ns() // 10**6, before, values, stamps, all(leaf.fc == "MX" for leaf in watched)
        self._entries.extend([entry])
        self._keep([entry], {})

    def note_settings(self, reference: str, settings: BlockSettings, purged: int | None) -> None:
        """Note how a client has set a block, and up to which entry it has emptied the buffer, if it has."""
        self._watch(self._data_sets.get(settings[0]))
        mark = self._block_mark(reference) | {"settings": settings}
        self._mark(reference, mark if purged is None else mark | {"purged": purged, "sent": []})

    def note_sent(self, reference: str, reports: list[tuple[int, int]]) -> None:
        """Note the EntryID of each report that a block has sent, with the last entry that it was made from."""
        mark = self._block_mark(reference)
        sent = [*mark.get("sent", ()), *reports]
        self._mark(reference, mark | {"sent": sent[-_REMEMBERED_REPORTS:]})

    def note_logged(self, log: str, number: int) -> None:
        self._mark(log, {"through": number})

    def history(self) -> History:
        """What a new child needs. Each call begins a new life, whose EntryIDs differ from those of the others."""
        self._mark(_LIVES, self._marks.get(_LIVES, 0) + 1)
        marks = {name: mark for name, mark in self._marks.items() if name != _LIVES}
        return History(
            life=self._marks[_LIVES],
            entries=list(self._entries),
            number=self.number,
            status_since=self._entries.status_since,
            measured_since=self._entries.measured_since,
            settings={name: BlockSettings(*mark["settings"]) for name, mark in marks.items() if "settings" in mark},
            purged={name: mark.get("purged", 0) for name, mark in marks.items()},
            sent={name: mark.get("sent", []) for name, mark in marks.items()},
            logged={name: mark.get("through", 0) for name, mark in marks.items()},
        )

    def _block_mark(self, reference: str) -> dict[str, Any]:
        return {**self._marks.get(reference, {}), "configured": _fingerprint(self._blocks[reference])}

    def _mark(self, name: str, mark: Any) -> None:
        self._marks[name] = mark
        self._keep([], {name: mark})

    def _keep(self, entries: list[JournalEntry], marks: dict[str, Any]) -> None:
        try:
            if self._store:
                self._store.add_to_journal(entries, marks)
        except OSError as error:
            if not self._is_failing:
                logger.error("Buffered events will not outlast a restart: %s", error)
            self._is_failing = True
        else:
            self._is_failing = False


def _is_sound(name: str, mark: Any) -> bool:
    """Whether a stored mark is one that a child can start from. Another would keep the whole IED from starting."""
    if name == _LIVES:
        return type(mark) is int
    try:
        for key, value in mark.items():
            conform(json.loads(json.dumps(value)), _MARK_SHAPES[key])
        data_set, report_id, conf_rev, triggers, fields, *times_ms = mark.get("settings", BlockSettings())
        return (
            all(len(text.encode()) <= LONGEST_REFERENCE for text in (data_set, report_id))
            and all(0 <= number < 2**8 for number in (triggers, fields))
            and all(0 <= number < 2**32 for number in (conf_rev, *times_ms))
        )
    except (AttributeError, KeyError, UnicodeError, MalformedError):
        return False


def _fingerprint(block: ReportControl) -> int:
    members = [(each.target.reference, each.fc) for each in block.data_set.members] if block.data_set else []
    return zlib.crc32(repr((tuple(BlockSettings.of(block)), members)).encode())
