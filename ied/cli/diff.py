"""`ied diff`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from ied.cli.options import Json


def diff(
    first: Annotated[Path, Argument(metavar="A", help="An SCL, station or settings file.")],
    second: Annotated[Path, Argument(metavar="B", help="The file to compare it with, of any of those kinds.")],
    ied: Annotated[str | None, Option("--ied", metavar="NAME", help="Compare only this IED.")] = None,
    as_json: Json = False,
) -> None:
    """Compare two SCL or settings files.

    It compares settings, data sets, control blocks, addresses and subscriptions, and exits 1 if the files differ.
    """
    from ied.engineering.comparison import compare_files, report

    comparison = compare_files(first, second, ied)
    for line in [report.as_json(comparison)] if as_json else report.as_lines(comparison):
        print(line)
    raise Exit(int(comparison.differ()))
