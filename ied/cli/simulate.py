"""`ied simulate`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ied.cli.options import IedName
from models.errors import InputError


class VtSide(StrEnum):
    TRANSFORMER = "transformer"
    BUS = "bus"


Kind = Annotated[str | None, Option("--case", metavar="KIND", help="What happens; see ied simulate --list.")]
Seed = Annotated[int, Option(metavar="N", min=0, help="Draws whatever no flag fixes.")]
Phases = Annotated[str | None, Option(metavar="AG", help="Of the fault: AG, BC, ABC; in a winding A, B, C.")]
Winding = Annotated[str | None, Option(metavar="NAME", help="The side of the fault.")]
Share = Annotated[float | None, Option(metavar="PERCENT", help="Turns shorted, or from neutral to fault.")]
Angle = Annotated[float | None, Option(metavar="DEGREES", help="Of Va at inception; 0 is its rising zero.")]
Residual = Annotated[float | None, Option(metavar="PU", help="Residual flux in limb A.")]
Side = Annotated[VtSide | None, Option(case_sensitive=False, help="The VTs' side of the breakers.")]


def simulate(
    file: Annotated[Path | None, Argument(metavar="FILE", help="A station file (.toml) or an SCD.")] = None,
    kind: Kind = None,
    output: Annotated[Path | None, Option("--output", "-o", metavar="OUT.cfg", help="The record to write.")] = None,
    ied: IedName = None,
    seed: Seed = 0,
    phases: Phases = None,
    winding: Winding = None,
    share: Share = None,
    angle: Angle = None,
    residual: Residual = None,
    vt_side: Side = None,
    list_kinds: Annotated[bool, Option("--list", help="List the kinds of case.")] = False,
) -> None:
    """Simulate inrush or a fault, and write it as COMTRADE."""
    if list_kinds:
        from models.transient.cases import KINDS

        print("\n".join(f"{name:24}{meaning}" for name, meaning in KINDS.items()))
        return
    if file is None or kind is None or output is None:
        raise InputError("give a file, a case and a record: ied simulate station.toml --case inrush -o inrush.cfg")

    from ied.simulation import Choices, describe, simulated
    from services.comtrade import write

    case, record = simulated(file, ied, kind.lower(), seed, Choices(phases, winding, share, angle, residual, vt_side))
    write(record, output)
    print(f"{output}: " + "\n  ".join(describe(case)))
