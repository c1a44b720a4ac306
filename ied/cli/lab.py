"""`ied lab`."""

import json
import math
import signal
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

from typer import Argument, Exit, Option

from ied.cli.hang_up import ending_signals
from ied.cli.options import Force, HttpHosts, Json
from ied.cli.run import HttpToken
from ied.models.errors import InputError
from ied.services.html_page import page_output
from ied.services.output import Output
from ied.services.web.access import Access

if TYPE_CHECKING:
    from ied.lab.live import LiveStation
    from ied.lab.names import Names
    from ied.lab.runner import Outcome
    from ied.lab.station import Station
    from ied.lab.view import Row
    from ied.lab.virtual import VirtualStation
    from ied.scl.reader.document import Document

_REFRESH_S = 0.5
_LIVE_STRIDE_S = 0.2


class _Web(NamedTuple):
    endpoint: tuple[str, int]
    access: Access


def lab(
    file: Annotated[Path, Argument(metavar="FILE", help="An SCD file, or a station description (.toml).")],
    scenario: Annotated[Path | None, Option(metavar="S.toml", help="What happens, and what is expected.")] = None,
    virtual: Annotated[bool, Option("--virtual", help="One process on a virtual clock, as fast as it can.")] = False,
    interface: Annotated[
        str | None, Option(metavar="IF", help="An Ethernet interface, or loopback[:NAME]. Default: a private loopback.")
    ] = None,
    http: Annotated[str | None, Option(metavar="HOST:PORT", help="Serve the station page and probes here.")] = None,
    http_token: HttpToken = None,
    http_hosts: HttpHosts = None,
    as_json: Json = False,
    plot: Annotated[
        Path | None, Option(metavar="OUT.html", help="The plot. Default: the scenario's name, here.")
    ] = None,
    force: Force = False,
) -> None:
    """Run every IED of a station in a closed loop with its plant. Exits 1 if an expectation fails."""
    if virtual and not scenario:
        raise InputError("--virtual needs a scenario to say how long to run; add --scenario S.toml")
    if virtual and interface:
        raise InputError("the virtual lab uses no network; leave out --interface or --virtual")
    if plot and not scenario:
        raise InputError("only a scenario is plotted; add --scenario S.toml")
    for number in ending_signals():
        signal.signal(number, signal.default_int_handler)
    web = None
    if http is not None:
        from ied.server.service import parse_endpoint

        web = _Web(parse_endpoint(http, "--http"), Access.of(http_token, hosts=http_hosts or ()))
    if scenario:
        output = page_output(plot or Path(f"{scenario.stem}.html"), "ied lab", force, [file, scenario])
        raise Exit(0 if _play(file, scenario, virtual, interface, web, as_json, output) else 1)
    _serve(file, interface, web, as_json)


def _open(
    document: "Document", settings: Mapping[str, object], virtual: bool, interface: str | None, web: _Web | None
) -> "VirtualStation | LiveStation":
    if virtual:
        from ied.lab.virtual import VirtualStation

        return VirtualStation(document, settings)
    return _live(document, settings, interface, web)


def _live(
    document: "Document", settings: Mapping[str, object], interface: str | None, web: _Web | None
) -> "LiveStation":
    from ied.lab.live import LiveStation, Panels

    return LiveStation(document, settings, interface, panels=web and Panels(web.endpoint[0], web.access.token or ""))


@contextmanager
def _running(
    opened: "VirtualStation | LiveStation", file: Path, names: "Names", web: _Web | None, is_scripted: bool
) -> "Iterator[tuple[Station, Callable[[], None]]]":
    """The started station, and what to call as it moves on."""
    if web is None:
        with opened as station:
            yield station, lambda: None
        return
    import logging

    from ied.lab.page.request_queue import RequestQueue
    from ied.lab.page.serving import with_page

    logging.getLogger("ied.services.web").setLevel(logging.INFO)  # the writes
    request_queue = RequestQueue(file.stem, opened.plant, names, is_scripted)
    with with_page(opened, request_queue, names, *web, lambda line: print(line, file=sys.stderr, flush=True)) as (
        _,
        look,
    ):
        yield opened, look


def _serve(file: Path, interface: str | None, web: _Web | None, as_json: bool) -> None:
    from ied.lab.names import Names
    from ied.lab.page.request_queue import STRIDE_S
    from ied.scl.source import open_document

    document = open_document(file)
    opened = _live(document, {}, interface, web)
    names = Names(document)
    stride_s = STRIDE_S if web else _LIVE_STRIDE_S
    with suppress(KeyboardInterrupt), _running(opened, file, names, web, is_scripted=False) as (station, look):
        if as_json:
            print(
                json.dumps({"mms_ports": dict(station.mms_ports), "http_ports": dict(station.http_ports)}), flush=True
            )
        else:
            _print_ports(station)
            print("Ctrl-C stops the lab.", flush=True)
        with _display(station, names, as_json) as refresh:
            while True:
                station.advance(opened.elapsed_s + stride_s)
                look()
                refresh()


def _play(
    file: Path, path: Path, virtual: bool, interface: str | None, web: _Web | None, as_json: bool, plot: Output
) -> bool:
    from ied.lab.scenario import load_scenario
    from ied.scl.source import open_document

    scenario = load_scenario(path)
    document = open_document(file)

    import logging

    from ied.lab.names import Names
    from ied.lab.plant import StationPlant
    from ied.lab.plot import write_plot
    from ied.lab.runner import LONGEST_STRIDE_S, Run
    from ied.lab.script import Script
    from ied.lab.view import rows

    logging.getLogger("ied.relay").setLevel(logging.ERROR)  # the table says it
    names = Names(document)
    script = Script(scenario, names, StationPlant(document))
    opened = _open(document, script.settings, virtual, interface, web)
    with _running(opened, file, names, web, is_scripted=True) as (station, look):
        if not as_json:
            _print_ports(station)
        run = Run(script, station)
        with suppress(KeyboardInterrupt), _display(station, names, as_json) as refresh:
            run.play(lambda: (look(), refresh()), LONGEST_STRIDE_S if virtual else _LIVE_STRIDE_S)
        outcome = run.outcome()
        last = rows(station, names)
    write_plot(outcome, path.stem, plot)
    (_print_json if as_json else _print_summary)(outcome, last, plot.path)
    return outcome.passed


def _print_ports(station: "Station") -> None:
    for name, port in station.mms_ports.items():
        panel = f", front panel on port {station.http_ports[name]}" if name in station.http_ports else ""
        print(f"{name}: MMS on 127.0.0.1:{port}{panel}", flush=True)


@contextmanager
def _display(station: "Station", names: "Names", quiet: bool) -> Iterator[Callable[[], None]]:
    """A table on a terminal. Elsewhere, a line when a transformer's tap, group, state or alarms have changed."""
    from rich.live import Live

    from ied.lab.readings import Readings
    from ied.lab.scenario import clock
    from ied.lab.view import rows, table

    shown_s = -math.inf
    seen = -1
    printed: dict[str, object] = {}
    read = Readings(station, names).read if station.mms_ports else None

    def redraw() -> None:
        nonlocal shown_s
        if time.monotonic() - shown_s >= _REFRESH_S:
            shown_s = time.monotonic()
            live.update(table(station.time_s, rows(station, names, read)), refresh=True)

    def print_changes() -> None:
        nonlocal seen, shown_s
        is_due = station.mms_ports and time.monotonic() - shown_s >= _REFRESH_S  # a live IED's end is no event
        if seen == len(station.events) and not is_due:
            return
        shown_s = time.monotonic()
        for row in rows(station, names, read):
            if printed.get(row.name) != (state := (row.tap, row.group, row.state, row.alarms)):
                printed[row.name] = state
                print(f"{clock(round(station.time_s, 1)):>11}  {row.line()}", flush=True)
        seen = len(station.events)

    if quiet or not sys.stdout.isatty():
        yield (lambda: None) if quiet else print_changes
    else:
        with Live(auto_refresh=False, transient=True) as live:
            yield redraw


def _print_summary(outcome: "Outcome", last: "list[Row]", plot: Path) -> None:
    from rich import print as show

    from ied.lab.scenario import clock
    from ied.lab.view import table

    show(table(outcome.time_s, last))
    trips = ", ".join(f"{name} at {clock(time_s)}" for time_s, name in outcome.trips) or "none"
    print(f"Tap steps: {len(outcome.tap_steps)}. Trips: {trips}.")
    for verdict in outcome.verdicts:
        print(f"{'pass' if verdict.passed else 'FAIL'}  {verdict.text} ({verdict.found})")
    met = sum(each.passed for each in outcome.verdicts)
    print(f"{met} of {len(outcome.verdicts)} expectations met. The plot is in {plot}")


def _print_json(outcome: "Outcome", last: "list[Row]", plot: Path) -> None:
    summary = {
        "passed": outcome.passed,
        "time_s": outcome.time_s,
        "expectations": [asdict(each) for each in outcome.verdicts],
        "transformers": [each._asdict() for each in last],
        "tap_steps": [{"time_s": time_s, "transformer": name} for time_s, name in outcome.tap_steps],
        "trips": [{"time_s": time_s, "transformer": name} for time_s, name in outcome.trips],
        "events": [each._asdict() for each in outcome.events],
        "plot": str(plot),
    }
    print(json.dumps(summary, default=str))
