"""Events and trends."""

import asyncio
from itertools import takewhile
from typing import Annotated, Literal

from fastapi import APIRouter, Query

from ied.relay.events import Event
from ied.server.panel.api.common import Running, Schema
from ied.server.panel.labels import is_alarm, quality_text, text_of, top_object
from ied.server.panel.live import Live
from ied.server.panel.trends import Role

router = APIRouter()

Kind = Literal["trip", "start", "alarm", "setting", "status"]
_KINDS: dict[str, Kind] = {"Tr": "trip", "Op": "trip", "Lok": "trip", "Str": "start", "SGCB": "setting"}
_EVENTS_PER_TURN = 250


class Entry(Schema):
    number: int
    """Rises by one with each event of this run of the IED."""
    time_s: float
    reference: str
    """A setting of a group that was named ends in `#` and its number."""
    kind: Kind
    about: str
    text: str
    quality: str


class Events(Schema):
    started_s: float
    """When this run of the IED began."""
    newest: int
    """The number of the newest event, whether it matches or not."""
    events: list[Entry]
    """Newest first."""


class Trend(Schema):
    reference: str
    role: Role
    about: str
    values: list[float | None]


class Trends(Schema):
    times_s: list[float]
    series: list[Trend]


@router.get("/events")
async def event_list(
    live: Running,
    text: Annotated[str, Query(max_length=200, description="Words that the reference or description holds")] = "",
    kind: Kind | None = None,
    after: Annotated[int, Query(description="Only those with a higher number")] = 0,
    before: Annotated[int | None, Query(description="Only those with a lower number")] = None,
    limit: Annotated[int, Query(ge=1, le=500)] = 100,
) -> Events:
    """Changes of status values and settings: the last 10,000, with those of earlier runs if there is a state."""
    words = text.casefold().split()
    found = Events(started_s=live.journal.started_s, newest=live.journal.count, events=[])
    for number, event in live.journal.newest_first():
        if number <= after or len(found.events) == limit:
            break
        if before is not None and number >= before:
            continue
        entry = _entry(live, number, event)
        searched = f"{entry.reference} {entry.about} {entry.text}".casefold()
        if kind in (None, entry.kind) and all(word in searched for word in words):
            found.events.append(entry)
        if number % _EVENTS_PER_TURN == 0:
            await asyncio.sleep(0)
    return found


@router.get("/trends")
async def last_hour(live: Running, after_s: Annotated[float, Query(description="Only later values")] = 0) -> Trends:
    """Each regulator's voltage, band and tap, and each temperature, once a second. What was doubtful is null."""
    rows = list(takewhile(lambda row: row[0] > after_s, reversed(live.trends.rows)))[::-1]
    series = [
        Trend(reference=each.reference, role=each.role, about=each.about, values=[row[index] for _, row in rows])
        for index, each in enumerate(live.trends.series)
    ]
    return Trends(times_s=[time_s for time_s, _ in rows], series=series)


def _entry(live: Live, number: int, event: Event) -> Entry:
    reference = event.reference.partition("#")[0]
    labels = live.labels
    leaf = live.relay.model.attributes.get(reference)
    owner = top_object(reference)
    name = owner.partition(".")[2]
    is_alarming = name in ("Health", "PhyHealth") or is_alarm(labels.spec(owner))
    kind = _KINDS.get(name, "alarm" if is_alarming else "status")
    is_setting = leaf is not None and leaf.fc != "ST"
    unit = labels.unit(owner) if leaf is None or leaf.fc in ("ST", "SP", "SG") else ""
    return Entry(
        number=number,
        time_s=event.time_ns / 1e9,
        reference=event.reference,
        kind="setting" if is_setting else kind,
        about=labels.about_in_full(owner),
        text=f"{text_of(leaf, event.value)} {unit}".strip(),
        quality=quality_text(event.quality),
    )
