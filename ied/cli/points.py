"""`ied points`."""

import csv
import sys
from typing import Annotated

from typer import Option

from ied.cli.options import SclFile
from ied.models.errors import InputError

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def points(
    file: SclFile, ied: Annotated[str | None, Option("--ied", metavar="NAME", help="Only this IED.")] = None
) -> None:
    """Print the signal list as CSV, a row for each data object."""
    from ied.engineering.signal_list import COLUMNS, signals
    from ied.scl.source import open_document

    document = open_document(file)
    if not (ied or document.served):
        raise InputError("the file has no IED with a server, so it has no signals", file)
    rows = [row for name in ([ied] if ied else document.served) for row in signals(document.model(name))]
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(COLUMNS)
    writer.writerows(map(_as_text, row) for row in rows)


def _as_text(cell: str) -> str:
    """A spreadsheet takes what follows an apostrophe for text, and not for a formula."""
    return f"'{cell}" if cell.lstrip(" ").startswith(_FORMULA_STARTS) else cell
