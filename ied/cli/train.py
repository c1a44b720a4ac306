"""`ied train`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ied.cli.options import Force, labelled_files
from ied.models.errors import InputError

_CASES = 720
_SEED = 1


def train(
    folder: Annotated[
        Path | None, Argument(metavar="[FOLDER]", help="Records and their cases.tsv. Without it, cases are simulated.")
    ] = None,
    output: Annotated[
        Path, Option("--output", "-o", metavar="PATH", help="A folder for NAME.json, or for one method a .json file.")
    ] = Path("weights"),
    force: Force = False,
    names: Annotated[list[str] | None, Option("--method", metavar="NAME", help="Only this one; may repeat.")] = None,
    count: Annotated[
        int | None,
        Option("--cases", metavar="N", min=10, max=20_000, help=f"How many to simulate; {_CASES} if not given."),
    ] = None,
    seed: Annotated[
        int, Option(metavar="S", min=0, max=2**32 - 1, help="Picks the cases and the first weights.")
    ] = _SEED,
    wavelet: Annotated[str, Option(metavar="NAME", help="db4 or db2.")] = "db4",
) -> None:
    """Train the neural-network methods.

    With no options it gives the shipped weights. Use a file of weights with --method NAME=FILE.
    """
    from rich.console import Console
    from rich.progress import track

    from ied.cli.score import without_alarms
    from ied.realtime.progress import announcing
    from ied.research.scoring.labels import read_labels
    from ied.research.training import sources
    from ied.research.training.session import Session

    if folder and count is not None:
        raise InputError("--cases applies to simulated cases; drop it, or the folder")
    labels = read_labels(folder) if folder else []
    session = Session(names or (), seed, wavelet, output, force, labelled_files(labels))
    if folder:
        count = len(labels)
        given = sources.labelled(labels, seed)
        origin = f"{len(labels)} labelled records"
    else:
        count = count or _CASES
        given = sources.simulated(count, seed)
        origin = f"{count} simulated cases"
    console = Console(stderr=True)
    with announcing(), without_alarms():
        for source in track(
            given, "Playing cases", count, console=console, transient=True, disable=not console.is_terminal
        ):
            session.add(source)
    for line, is_warning in session.finish(f"{origin}, seed {seed}"):
        print(line, file=sys.stderr if is_warning else sys.stdout, flush=True)
