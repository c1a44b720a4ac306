"""What `ied mms apply` did, as lines for people and as JSON."""

import json
from collections import Counter

from ied.engineering.setting_files.file import finite, spell
from ied.engineering.setting_files.plan import Change

JSON_VERSION = 1


def has_succeeded(changes: list[Change]) -> bool:
    return all(change.outcome in ("done", "would set") for change in changes)


def as_line(change: Change) -> str:
    subject = change.reference if change.leaf else f"the active group of {change.reference}"
    if change.group:
        subject += f", group {change.group}"
    cause = f" ({change.cause})" if change.cause else ""
    return f"{change.outcome}: {subject}: {spell(change.old)} -> {spell(change.new)}{cause}"


def summary(changes: list[Change]) -> str:
    counts = Counter(change.outcome for change in changes)
    if not counts:
        return "The IED already has these settings."
    if set(counts) == {"would set"}:
        return f"Nothing was written; {len(changes)} would change."
    return ", ".join(f"{count} {outcome}" for outcome, count in ({"done": 0} | counts).items()) + "."


def as_json(changes: list[Change]) -> str:
    fields = ("reference", "group", "old", "new", "outcome", "cause")
    listed = [{name: getattr(change, name) for name in fields} for change in changes]
    is_applied = all(change.outcome == "done" for change in changes)
    return json.dumps(finite({"version": JSON_VERSION, "applied": is_applied, "changes": listed}))
