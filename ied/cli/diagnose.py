"""`ied diagnose`."""

import json
import sys
from collections.abc import Mapping, Sequence
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ied.cli.options import Force, Json
from ied.models.errors import InputError
from ied.services.html_page import page_output


class Year(StrEnum):
    Y1991 = "1991"
    Y2008 = "2008"


class Mark(StrEnum):
    POINT = "point"
    COMMA = "comma"


class Order(StrEnum):
    DAY = "day-first"
    MONTH = "month-first"


def diagnose(
    file: Annotated[Path, Argument(metavar="FILE", help="A laboratory's gas results as CSV, or a reference sweep.")],
    second: Annotated[Path | None, Argument(metavar="[SWEEP]", help="The sweep to compare with FILE.")] = None,
    edition: Annotated[Year | None, Option(help="Of IEEE C57.104; 1991 if not given. 2008 allows less C2H2.")] = None,
    transformer: Annotated[str | None, Option(metavar="NAME", help="Needed if the file has several.")] = None,
    free_gas: Annotated[bool, Option("--free-gas", help="The gas is from the gas space, not from the oil.")] = False,
    dates: Annotated[Order | None, Option(help="How to read 01/02/2024, if the file does not show it.")] = None,
    decimal: Annotated[Mark | None, Option(help="The decimal mark, if the file does not show it.")] = None,
    as_json: Json = False,
    plot: Annotated[Path | None, Option(metavar="OUT.html", help="Plot the gases, or the sweeps.")] = None,
    force: Force = False,
) -> None:
    """Judge dissolved gas, or compare two frequency-response sweeps.

    Gives a verdict with its reasons. The exit status is 0 whatever the verdict.
    """
    from ied.engineering.diagnosis import gas_verdict, sweep_verdict
    from ied.engineering.diagnosis.gas_file import read_samples
    from ied.engineering.diagnosis.sweep_file import read_sweep
    from ied.models.monitoring.gas_methods import Edition

    if second and (edition or transformer or free_gas or dates):
        raise InputError("--edition, --transformer, --free-gas and --dates apply to gas; drop them, or give one file")
    output = page_output(plot, "ied diagnose", force, [file, second]) if plot else None
    mark = {None: None, Mark.POINT: ".", Mark.COMMA: ","}[decimal]
    if second:
        pair = read_sweep(file, mark), read_sweep(second, mark)
        data = sweep_verdict.as_data(*pair)
        rows = []
    else:
        samples = read_samples(file, transformer, mark, None if dates is None else dates is Order.DAY)
        series = gas_verdict.findings(samples, Edition[(edition or Year.Y1991).name], free_gas)
        data = gas_verdict.as_data(series)
        rows = gas_verdict.table(series)
    encoding = sys.stdout.encoding  # which may lack the degree sign
    print(json.dumps(data) if as_json else _text(data, rows).encode(encoding, "replace").decode(encoding))
    if output:
        from ied.engineering.diagnosis import plot as page

        figures = [page.sweeps(*pair, data)] if second else [page.triangle(series), page.trends(series)]
        page.write_plot(output, (second or file).name, data, figures, rows)


def _text(data: Mapping[str, Any], rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join([*map(str.rjust, row[:-1], widths), row[-1]]) for row in rows] + [""] * bool(rows)
    lines += [f"Verdict: {data['verdict']}", f"Action: {data['action']}", "Reasons:"]
    lines += [f"  {line}" for line in data["reasons"]]
    if data["cautions"]:
        lines += ["Cautions:", *(f"  {line}" for line in data["cautions"])]
    return "\n".join(lines)
