"""Arguments that several commands share."""

import os
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ied.cli.logs import LogFormat, start_logging
from models.errors import InputError

SclFile = Annotated[Path, Argument(metavar="FILE", help="An SCL file: SCD, CID, IID or ICD.")]
IedName = Annotated[str | None, Option("--ied", metavar="NAME", help="Which IED; needed if the file has several.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Force = Annotated[bool, Option("--force", help="Replace an output file even if this command did not write it.")]
Sets = Annotated[
    list[str] | None, Option("--set", metavar="REF=VALUE", help="A setting for this run: T1PROT/PTOF1.StrVal=51.")
]
Maps = Annotated[
    list[str] | None, Option("--map", metavar="HV.I=1,2,3", help="A record's channels for phases A, B and C.")
]
Scales = Annotated[
    list[str] | None, Option("--scale", metavar="HV.I=134", help="Recorded value to primary, in place of its ratio.")
]
METHOD = "The differential method that trips: a name from `ied score --list`, NAME=WEIGHTS, or your own FILE.py."
SHADOW = "A method to run beside it, which never trips; may repeat."
Interface = Annotated[str, Option("--interface", metavar="IF", help="An Ethernet interface, or loopback[:NAME].")]


def _start_logging(log_format: LogFormat) -> LogFormat:
    start_logging(log_format)
    return log_format


ServedFile = Annotated[Path, Argument(metavar="FILE", envvar="IED_FILE", help="An SCL file: SCD, CID, IID or ICD.")]
Logs = Annotated[
    LogFormat,
    Option(
        "--log-format",
        envvar="IED_LOG_FORMAT",
        case_sensitive=False,
        callback=_start_logging,
        is_eager=True,  # so that a mistake in another flag is already reported in this format
        help="Plain lines, or one JSON object a line.",
    ),
]


def check_plot(path: Path, what: str = "plot") -> None:
    check_output(path, what, "a web page", (".html", ".htm"), (b"<!doctype html", b"<html"))


def check_output(path: Path, what: str, kind: str, suffixes: tuple[str, ...], starts: tuple[bytes, ...]) -> None:
    """Before the work starts. A slip such as `--plot *.cfg` must not cost the user a record."""
    if not path.parent.is_dir() or path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"the {what} cannot be written there; name a new file in an existing directory", path)
    if path.is_file() and path.suffix.lower() not in suffixes:
        with path.open("rb") as file:
            start = file.read(80).lower()
        if start and not start.startswith(starts):
            raise InputError(f"the {what} cannot be written over a file that is not {kind}; name a new file", path)
