"""`ied settings`."""

import json
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ied.cli.options import Force, Json
from ied.services.html_page import page_output


def settings(
    station: Annotated[Path, Argument(metavar="STATION.toml", help="The station description.")],
    as_json: Json = False,
    plot: Annotated[Path | None, Option(metavar="OUT.html", help="Write the curves and the working as a page.")] = None,
    force: Force = False,
    conventional: Annotated[
        bool, Option("--conventional", help="Also match an electromechanical relay to the same CTs.")
    ] = False,
) -> None:
    """Calculate settings, CT adequacy and fuse co-ordination."""
    from ied.scl.station import load_station

    output = page_output(plot, "ied settings", force, [station]) if plot else None
    described = load_station(station)

    from ied.engineering.calculator import calculate, report

    sheets = calculate(described, conventional)
    for warning in described.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    if output:
        from ied.engineering.calculator.plot import write_plot

        write_plot(sheets, output)
    print(
        json.dumps(report.as_json(sheets, described.warnings)) if as_json else "\n\n".join(map(report.as_text, sheets))
    )
