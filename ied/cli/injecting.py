"""`ied inject` and `ied demo`."""

import json
import sys
from typing import Annotated

from typer import Argument, Exit

from ied.cli.options import IedName, Interface, Json, Maps, Scales, SclFile


def inject(
    file: SclFile,
    source: Annotated[str, Argument(metavar="SOURCE", help="COMTRADE (.cfg, .cff), pcap or pcapng.")],
    ied: IedName = None,
    interface: Interface = "loopback",
    maps: Maps = None,
    scales: Scales = None,
    as_json: Json = False,
) -> None:
    """Play a record to a running IED, and time its GOOSE.

    The record goes out as sampled values.
    """
    from ied.injection.playing import inject as play

    result = play(file, source, ied, interface=interface, maps=maps or (), scales=scales or ())
    for note in result.notes:
        print(f"{source}: {note}", file=sys.stderr)
    if as_json:
        line = {
            "record": source,
            "events": [event._asdict() for event in result.events],
            "qualities": [event._asdict() for event in result.qualities],
            "heard": result.heard,
            "duration_s": result.duration_s,
            "late_s": result.late_s,
        }
        print(json.dumps(line, default=bytes.hex))
        return
    verdict = f"trip at {result.trip.time_s:.4f} s" if result.trip else "no trip" if result.heard else "no answer"
    print(f"{source}: {verdict}")
    for event in result.events:
        value = json.dumps(event.value, default=bytes.hex)
        print(f"  {event.time_s:9.4f} s  arrived {event.arrival_s:.4f} s  {event.ref} = {value}")


def demo() -> None:
    """Run the demonstration.

    An IED answers an inrush and an internal fault, then two regulators work in parallel.
    """
    from ied.demo.show import show

    raise Exit(0 if show() else 1)
