"""A monitor's events and summary in words. Whatever came from the wire passes through `_safe` and is never markup."""

import json
from collections.abc import Iterator

from rich.console import Group
from rich.table import Column, Table
from rich.text import Text

from ied.testset.watch.expected import Facts

_RECENT_EVENTS = 8


def _safe(text: str) -> str:
    return "".join(each if each.isascii() and each.isprintable() else ascii(each)[1:-1] for each in text)


def event_line(event: Facts) -> str:
    words = event["event"]
    if words == "change":
        words = f"stNum {event['st_num']}: {event['member']} {json.dumps(event['old'])} -> {json.dumps(event['new'])}"
    elif words == "gap":
        words = f"gap, {event['lost']} lost"
    return _safe(f"{event['time_s']:10.3f} s  {event['kind']} {event['name']}  {words}")


def summary_lines(summary: Facts) -> Iterator[str]:
    for sender in summary["senders"]:
        yield _safe(
            f"{_title(sender)}: {sender['mac']}, APPID 0x{sender['appid']:04X}, {sender['frames']} frames, "
            f"{_rate(sender)}, {sender['gaps']} gaps, {sender['lost']} lost"
        )
        yield from (f"  {_safe(line)}" for line in (_state(sender), *_faults(sender)))
        if sender["bind"]:
            yield "  To bind it, in the station file:"
            yield from (f"    {line}" for line in sender["bind"].splitlines())
    yield from (_safe(f"{_title(block)}: in the file, but not seen") for block in summary["unseen"])
    yield _totals(summary)


def table(summary: Facts) -> Group:
    headers = "Sender", "APPID", "Rate", "Gaps", "State"
    grid = Table(*(Column(header, overflow="fold") for header in headers), box=None)
    for sender in summary["senders"]:
        state = Text(_state(sender))
        for fault in _faults(sender):
            state.append(f"\n{_safe(fault)}", "red")
        cells = _safe(_title(sender)), f"0x{sender['appid']:04X}", _rate(sender), str(sender["gaps"])
        grid.add_row(*map(Text, cells), state)
    for block in summary["unseen"]:
        grid.add_row(Text(_safe(_title(block))), "", "", "", "not seen", style="yellow")
    events = (Text(event_line(event)) for event in summary["events"][-_RECENT_EVENTS:])
    return Group(Text(_totals(summary), "bold"), grid, *events)


def _title(sender: Facts) -> str:
    return f"{sender['kind']} {sender['name']} ({sender['ied'] or 'unknown'})"


def _rate(sender: Facts) -> str:
    if sender.get("rate_hz"):
        return f"{sender['rate_hz']} Hz"
    if sender["frames_per_s"] is None:
        return "no rate yet"
    return f"{sender['frames_per_s']:g} frames/s"


def _state(sender: Facts) -> str:
    if sender["kind"] == "GOOSE":
        return f"stNum {sender['st_num']}, sqNum {sender['sq_num']}, {sender['state_changes']} changes"
    values = (
        f"{'NaN' if each['rms'] is None else round(each['rms'], 1)} {each['unit']}{'' if each['good'] else '?'}"
        for each in sender["channels"]
    )
    return f"smpSynch {sender['synch']}, RMS {', '.join(values)}"


def _faults(sender: Facts) -> Iterator[str]:
    yield from (flag for flag in ("expired", "simulated") if sender[flag])
    if sender["out_of_order"]:
        yield f"{sender['out_of_order']} repeated or out of order"
    for mismatch in sender["mismatches"]:
        spelling = "0x{:04X}" if mismatch["what"] == "appid" else "{}"
        expected, seen = (spelling.format(mismatch[side]) for side in ("expected", "seen"))
        yield f"{mismatch['what']}: expected {expected}, seen {seen}"


def _totals(summary: Facts) -> str:
    malformed = ", ".join(f"{count} malformed {kind}" for kind, count in summary["malformed"].items())
    words = f"{summary['frames']} frames in {summary['duration_s']:.1f} s, {malformed}"
    extras = {
        "other_frames": "of other protocols",
        "untracked_frames": "from senders beyond the table's limit",
        "dropped": "dropped because this monitor fell behind",
    }
    return ", ".join([words, *(f"{summary[key]} {meaning}" for key, meaning in extras.items() if summary[key])])
