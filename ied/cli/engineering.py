"""`ied new` and `ied check`."""

import json
import sys
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from ied.cli.options import Json, SclFile
from models.errors import InputError

if TYPE_CHECKING:
    from ied.checking import IedReport


def new(
    station: Annotated[Path, Argument(metavar="STATION.toml", help="The station description.")],
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE.scd", help="Default: standard output.")
    ] = None,
    ied: Annotated[
        str | None, Option("--ied", metavar="NAME", help="Which transformer's relay an .icd or .iid file holds.")
    ] = None,
    into: Annotated[
        Path | None, Option(metavar="VENDOR.scd", help="Add the relays to a copy of this file, on its merging units.")
    ] = None,
) -> None:
    """Write an SCD file from a station description.

    With -o FILE.icd or FILE.iid, write one relay for a system tool.
    """
    from scl.station import load_station
    from scl.writer import write_scd
    from scl.writer.icd import write_icd
    from scl.writer.into import write_into

    kind = output.suffix.lower() if output else ""
    is_one_relay = kind in (".icd", ".iid")
    if ied is not None and not is_one_relay:
        raise InputError("--ied chooses the relay of an ICD or IID; add -o FILE.icd or -o FILE.iid")
    if into and is_one_relay:
        raise InputError("--into makes an SCD; write -o FILE.scd")
    if into:
        content, warnings = write_into(station, into)
    else:
        described = load_station(station)
        content = write_icd(described, ied, as_template=kind == ".icd") if is_one_relay else write_scd(described)
        warnings = described.warnings
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
    if output is None:
        sys.stdout.buffer.write(content)
    elif output.exists() and output.samefile(station):
        raise InputError("the SCD would replace the station description; give another name with -o", output)
    elif into and output.exists() and output.samefile(into):
        _replace(output.resolve(), content)
    else:
        output.write_bytes(content)


def _replace(path: Path, content: bytes) -> None:
    """A full disk must not cost the user the only copy."""
    with TemporaryDirectory(dir=path.parent) as directory:
        draft = Path(directory, path.name)
        draft.write_bytes(content)
        draft.chmod(path.stat().st_mode)
        draft.replace(path)


def check(file: SclFile, as_json: Json = False) -> None:
    """Say what each IED would host, and what is wrong. Exits 1 if the file cannot be served."""
    from ied.checking import check as examine

    report = examine(file)
    if as_json:
        print(json.dumps(asdict(report)))
    else:
        for ied in report.ieds:
            _print_ied(ied)
        for problem in report.problems:
            place = f"{file}, line {problem.line}" if problem.line else file
            print(f"{problem.severity}: {place}: {f'{problem.ied}: ' if problem.ied else ''}{problem.message}")
    raise Exit(0 if report.can_be_served else 1)


def _print_ied(ied: "IedReport") -> None:
    print(f"{ied.name}: {ied.summary}")
    active = [node for node in ied.nodes if node.runs and node.mode != "off"]
    running = [node.reference + ("" if node.mode == "on" else f" ({node.mode})") for node in active]
    off = [node.reference for node in ied.nodes if node.runs and node.mode == "off"]
    waiting = [f"{node.reference} ({node.reason})" for node in ied.nodes if node.function and not node.runs]
    held = [node.reference for node in ied.nodes if not node.function]
    for title, items, most in (
        ("runs", running, 60),
        ("switched off", off, 60),
        ("would run if bound", waiting, 3),
        ("holds configured values", held, 8),
        ("publishes", ied.publishes, 8),
        ("subscribes to", ied.subscribes, 8),
    ):
        if items:
            more = f", and {len(items) - most} more (see --json)" if len(items) > most else ""
            print(f"  {title}: {', '.join(items[:most])}{more}")
