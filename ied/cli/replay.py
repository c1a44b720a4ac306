"""`ied replay`."""

import json
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ied.cli.options import (
    METHOD,
    SHADOW,
    Force,
    IedName,
    Json,
    Maps,
    Scales,
    SclFile,
    Sets,
    method_files,
    record_files,
)
from ied.services.html_page import page_output

_QUIET = (".Health.stVal", ".PhyHealth.stVal", ".phsA", ".phsB", ".phsC")
_READY_S = 0.1
"""Every node starts blocked, and has had its first step by then."""


def replay(
    file: SclFile,
    records: Annotated[list[str], Argument(metavar="RECORD...", help="COMTRADE (.cfg, .cff), pcap or pcapng.")],
    ied: IedName = None,
    maps: Maps = None,
    scales: Scales = None,
    sets: Sets = None,
    method: Annotated[str | None, Option(metavar="NAME", help=METHOD)] = None,
    shadows: Annotated[list[str] | None, Option("--shadow", metavar="NAME", help=SHADOW)] = None,
    as_json: Json = False,
    plot: Annotated[Path | None, Option(metavar="OUT.html", help="Plot waveforms and events.")] = None,
    force: Force = False,
) -> None:
    """Run records through the protection, offline.

    Lists what happened, timed from each record's first sample.
    """
    inputs = [str(file), *record_files(records), *method_files([method, *(shadows or ())])]
    output = page_output(plot, "ied replay", force, inputs) if plot else None

    import logging

    from ied.playback import replay as play
    from ied.relay.loading import parse_settings
    from ied.scl.source import open_document

    logging.getLogger("ied.relay").setLevel(logging.ERROR)  # the events say it
    document = open_document(file)
    settings = parse_settings(sets or ())
    results = []
    for record in records:
        result = play(
            document,
            record,
            ied,
            maps=maps or (),
            scales=scales or (),
            settings=settings,
            method=method,
            shadows=shadows or (),
            trace=bool(plot),
        )
        for note in result.notes:
            print(f"{record}: {note}", file=sys.stderr)
        if as_json:
            data = {"record": record, "events": [event._asdict() for event in result.events]}
            print(json.dumps(data | ({"shadows": result.shadows} if shadows else {})), flush=True)
        else:
            print(f"{record}: {'no trip' if result.trip_s is None else f'trip at {result.trip_s:.4f} s'}")
            for name, time_s in result.shadows.items():
                print(f"  shadow {name}: {'would not trip' if time_s is None else f'would trip at {time_s:.4f} s'}")
            for event in result.events:
                is_getting_ready = event.ref.endswith(".Blk.stVal") and not event.value and event.time_s <= _READY_S
                if ".Op." in event.ref or not (is_getting_ready or event.ref.endswith(_QUIET)):
                    print(f"  {event.time_s:9.4f} s  {event.ref} = {json.dumps(event.value)}")
        if plot:
            results.append(result)
    if output:
        from ied.playback.plot import write_plot

        write_plot(results, output)
