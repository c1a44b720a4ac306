"""`ied simulate`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ied.cli.options import Force, IedName
from ied.models.errors import InputError


class VtSide(StrEnum):
    TRANSFORMER = "transformer"
    BUS = "bus"


Kind = Annotated[str | None, Option("--case", metavar="KIND", help="What happens; see ied simulate --list.")]
Seed = Annotated[int, Option(metavar="N", min=0, help="Draws whatever no flag fixes.")]
Phases = Annotated[str | None, Option(metavar="AG", help="Of the fault: AG, BC, ABC; in a winding A, B, C.")]
Winding = Annotated[str | None, Option(metavar="NAME", help="The side of the fault, or of the failing instrument.")]
Share = Annotated[float | None, Option(metavar="PERCENT", help="Turns shorted, or from neutral to fault.")]
Angle = Annotated[float | None, Option(metavar="DEGREES", help="Of Va at inception; 0 is its rising zero.")]
Residual = Annotated[float | None, Option(metavar="PU", help="Residual flux in limb A.")]
Side = Annotated[VtSide | None, Option(case_sensitive=False, help="The VTs' side of the breakers.")]
Arc = Annotated[float | None, Option(metavar="PERCENT", help="The fault arcs, with this much of its voltage.")]
Clip = Annotated[float | None, Option(metavar="PU", help="Clip currents at this multiple of each CT's rated peak.")]
Lasts = Annotated[float | None, Option(metavar="MS", help="How long an instrument fails; a jump's time constant.")]
Slip = Annotated[float | None, Option(metavar="MS", help="How late a slipped or skewed unit is; negative is early.")]
Jump = Annotated[float | None, Option(metavar="PU", help="An input's jump, over the winding's rated peak current.")]
System = Annotated[int | None, Option(metavar="1|2", min=1, max=2, help="A published test system, in place of FILE.")]
SetName = Annotated[
    str | None, Option("--set", metavar="NAME", help="A labelled folder: seeded, harder, training, test-1 or test-2.")
]
Count = Annotated[
    int | None, Option("--cases", metavar="N", min=1, max=10_000, help="Cases in seeded or harder. Default: 100.")
]
Rate = Annotated[int | None, Option("--rate", metavar="HZ", min=1, help="Samples a second, with --system or --set.")]
Output = Annotated[Path | None, Option("--output", "-o", metavar="OUT.cfg", help="The record, or a set's folder.")]


def simulate(
    file: Annotated[Path | None, Argument(metavar="FILE", help="A station file (.toml) or an SCD.")] = None,
    kind: Kind = None,
    output: Output = None,
    force: Force = False,
    ied: IedName = None,
    seed: Seed = 0,
    phases: Phases = None,
    winding: Winding = None,
    share: Share = None,
    angle: Angle = None,
    residual: Residual = None,
    vt_side: Side = None,
    arc: Arc = None,
    clip: Clip = None,
    lasts: Lasts = None,
    slip: Slip = None,
    jump: Jump = None,
    system: System = None,
    set_name: SetName = None,
    count: Count = None,
    rate_hz: Rate = None,
    list_kinds: Annotated[bool, Option("--list", help="List the kinds of case, or with --system its own.")] = False,
) -> None:
    """Simulate inrush, a fault or a failing instrument as COMTRADE."""
    if list_kinds:
        from ied.models.simulation.transient import catalogue, thesis

        print("\n".join(f"{name:24}{meaning}" for name, meaning in (thesis if system else catalogue).KINDS.items()))
        return
    flags = (phases, winding, share, angle, residual, vt_side, arc, clip, lasts, slip, jump)
    if set_name is not None:
        if any(each is not None for each in (file, kind, ied, system, *flags)):
            raise InputError("a set draws its own transformers and cases; give only --cases, --seed, --rate and -o")
        _write_set(set_name.lower(), count, seed, rate_hz, output, force)
        return
    if count is not None:
        raise InputError("--cases counts the cases of a set; add --set seeded, or leave it out")
    if system and (file or ied):
        raise InputError("a test system has its own station; leave out --system, or the file and --ied")
    if not (file or system) or kind is None or output is None:
        example = f"--system {system}" if system else "station.toml"
        raise InputError(f"give a file, a case and a record: ied simulate {example} --case inrush -o inrush.cfg")
    if file and rate_hz:
        raise InputError("a station's record has its IED's rate; set sv_profile there, and leave out --rate")

    from ied.models.simulation.transient.thesis import PUBLISHED_RATE_HZ
    from ied.research.simulation import Choices, stations, systems
    from ied.research.simulation.files import RecordOutput

    record_output = RecordOutput(output, force, [file])
    choices = Choices(*flags)
    if file:
        case, record = stations.simulated(file, ied, kind.lower(), seed, choices)
        record_output.write(record)
        print(f"{output}: " + "\n  ".join(stations.describe(case)))
    elif system:
        rate_hz = rate_hz or PUBLISHED_RATE_HZ
        published, record = systems.simulated(system, kind.lower(), seed, rate_hz, choices)
        record_output.write(record)
        print(f"{output}: " + "\n  ".join(systems.describe(published)))
        print(systems.write_station(published, rate_hz, output.parent))


def _write_set(name: str, count: int | None, seed: int, rate_hz: int | None, folder: Path | None, force: bool) -> None:
    from rich.console import Console
    from rich.progress import track

    from ied.research.simulation.files import FolderOutput
    from ied.research.simulation.folders import labelled, write_folder

    count, records = labelled(name, count, seed, rate_hz)
    if folder is None or folder.suffix.lower() == ".cfg":
        raise InputError(f"a set needs a folder: ied simulate --set {name} -o {name}")
    output = FolderOutput(folder, force)
    console = Console(stderr=True)
    shown = track(records, "Simulating", count, console=console, transient=True, disable=not console.is_terminal)
    write_folder(output, shown)
    print(f"{folder}: {count} labelled {'record' if count == 1 else 'records'}, for ied score and ied train")
