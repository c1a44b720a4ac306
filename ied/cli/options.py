"""Arguments that several commands share."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ied.cli.logs import LogFormat, start_logging

if TYPE_CHECKING:
    from ied.research.scoring.labels import Label

SclFile = Annotated[Path, Argument(metavar="FILE", help="An SCL file (SCD, CID, IID, ICD), or a station file.")]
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
HttpHosts = Annotated[
    list[str] | None,
    Option("--http-host", metavar="NAME", envvar="IED_HTTP_HOST", help="A further name of the HTTP port; may repeat."),
]
Interface = Annotated[str, Option("--interface", metavar="IF", help="An Ethernet interface, or loopback[:NAME].")]


def _start_logging(log_format: LogFormat) -> LogFormat:
    start_logging(log_format)
    return log_format


ServedFile = Annotated[
    Path, Argument(metavar="FILE", envvar="IED_FILE", help="An SCL file (SCD, CID, IID, ICD), or a station file.")
]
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


def record_files(records: Iterable[str | Path]) -> list[str]:
    """The files that these records may consist of, which no output may replace."""
    files = []
    for record in records:
        stem = str(record).removesuffix(Path(record).suffix)
        files += [str(record), *(stem + suffix for suffix in (".cfg", ".CFG", ".dat", ".DAT"))]
    return files


def labelled_files(labels: "Sequence[Label]") -> list[str]:
    """The files that a folder of labelled records consists of."""
    described = {str(path) for label in labels for path in (label.table, label.station)}
    return [*described, *record_files(label.record for label in labels)]


def method_files(choices: Iterable[str | None]) -> list[str]:
    """The files that --method and --shadow may name, as FILE.py or NAME=WEIGHTS."""
    return [name for choice in choices if choice for name in (choice, choice.partition("=")[2]) if name]
