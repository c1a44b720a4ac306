"""The demonstration's course: it starts the relay, runs the acts, and prints what happened."""

import secrets
import signal
import sys
import tempfile
from contextlib import ExitStack
from itertools import groupby
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table

from ied.cli.demo.acts import ACTS, Act
from ied.cli.demo.instruments import READ, Instruments, Received
from ied.cli.demo.parallel import regulate
from ied.cli.demo.process import running
from ied.cli.demo.waveforms import HV_KV, LV_KV, RATED_MVA, STATION
from ied.models.data.enums import Position
from ied.relay.loading import load_relay
from ied.scl.source import open_document
from ied.scl.station import load_station
from ied.scl.writer import write_scd
from ied.services.mms.client.errors import MmsError

_SHOWN = ("Tr.general", "Op.general", "Str.general", "Pos.stVal")


def show() -> bool:
    """Run the demonstration, and return whether every act went as it should."""
    console = Console(highlight=False, markup=False)
    for number in signal.SIGTERM, signal.SIGHUP:
        signal.signal(number, lambda received, _: sys.exit(128 + received))
    protected = _protect(console)
    console.print(f"\n{len(ACTS) + 1}. Parallel control", style="bold cyan")
    return regulate(console) and protected


def _protect(console: Console) -> bool:
    with ExitStack() as resources:
        directory = Path(resources.enter_context(tempfile.TemporaryDirectory(prefix="ied-demo-")))
        station = directory / "station.toml"
        scd = directory / "station.scd"
        station.write_text(STATION, encoding="utf-8")
        scd.write_bytes(write_scd(load_station(station)))
        interface = f"loopback:demo-{secrets.token_hex(4)}"
        console.print(f"Starting the relay of T1: {RATED_MVA} MVA, {HV_KV}/{LV_KV} kV, YNd11", style="bold")
        pid, port = resources.enter_context(running(scd, "T1", interface, console.print))
        console.print(f"Process {pid}; SV and GOOSE on {interface}; MMS on 127.0.0.1:{port}", style="dim")
        try:
            instruments = Instruments(load_relay(open_document(scd), "T1", direct=True), interface, port, resources)
            passed = [_perform(console, instruments, number, act) for number, act in enumerate(ACTS, 1)]
        except MmsError as error:
            console.print(f"The MMS client failed: {error}", style="bold red")
            return False
    return all(passed)


def _perform(console: Console, instruments: Instruments, number: int, act: Act) -> bool:
    console.print(f"\n{number}. {act.title}", style="bold cyan")
    console.print(act.story)
    outcome = act.perform(instruments)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    table.add_column(f"ms from {act.event}", justify="right")
    table.add_column("by")
    table.add_column("received")
    for (after_ms, service), group in groupby(_worth_showing(outcome.received), key=lambda each: each[:2]):
        table.add_row(f"{after_ms:.1f}", service, "\n".join(map(_words, group)))
    console.print(table)
    console.print(outcome.verdict, style="bold green" if outcome.passed else "bold red")
    return outcome.passed


def _worth_showing(received: list[Received]) -> list[Received]:
    """Readings, and the first time that each service told of a start, a trip or a breaker's move."""
    first: dict[tuple[object, ...], Received] = {}
    for each in received:
        if each.service == READ or (each.value and each.leaf.reference.endswith(_SHOWN)):
            first.setdefault(each[1:], each)
    return list(first.values())


def _words(received: Received) -> str:
    leaf = received.leaf
    value = received.value
    if isinstance(value, float):
        return f"{leaf.reference.removesuffix('.cVal.mag.f')} = {value:.0f} A"
    return f"{leaf.reference} = {(Position(int(value)).name if leaf.btype == 'Dbpos' else str(value)).lower()}"
