"""`ied score`."""

import json
import logging
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ied.cli.options import Force, Json, labelled_files, method_files
from ied.models.errors import InputError
from ied.services.html_page import page_output

_CASES = 100
_SEED = 1
_METHOD = "NAME, NAME=WEIGHTS or FILE.py; may repeat. Without it, every method that can run live."


@contextmanager
def without_alarms() -> Iterator[None]:
    """A lost VT is part of the case."""
    relays = logging.getLogger("ied.relay")
    level = relays.level
    relays.setLevel(logging.ERROR)
    try:
        yield
    finally:
        relays.setLevel(level)


def score(
    folder: Annotated[
        Path | None, Argument(metavar="[FOLDER]", help="Records and their cases.tsv. Without it, cases are simulated.")
    ] = None,
    count: Annotated[
        int | None,
        Option("--cases", metavar="N", min=1, max=1_000_000, help=f"How many to simulate; {_CASES} if not given."),
    ] = None,
    seed: Annotated[
        int | None, Option(metavar="S", min=0, help=f"Picks the simulated cases; {_SEED} if not given.")
    ] = None,
    names: Annotated[list[str] | None, Option("--method", metavar="NAME", help=_METHOD)] = None,
    detail: Annotated[bool, Option("--detail", help="Also print confusion counts, and each transformer.")] = False,
    currents_only: Annotated[bool, Option("--currents-only", help="Withhold the voltages.")] = False,
    healthy_only: Annotated[bool, Option("--healthy-only", help="Simulate only cases that must not trip.")] = False,
    jobs: Annotated[int, Option(metavar="N", min=1, max=256, help="Processes that share the simulated cases.")] = 1,
    as_json: Json = False,
    plot: Annotated[Path | None, Option(metavar="OUT.html", help="Plot times, false trips and misses.")] = None,
    force: Force = False,
    list_methods: Annotated[bool, Option("--list", help="Print the methods' names.")] = False,
) -> None:
    """Compare the differential methods on the same cases.

    Counts false trips and misses, and times the trips from inception, by kind of case.
    """
    from ied.methods import METHODS, choose

    if list_methods:
        print("\n".join(METHODS))
        return
    if folder and (count, seed) != (None, None):
        raise InputError("--cases and --seed apply to simulated cases; drop them, or the folder")
    if folder and (healthy_only or jobs > 1):
        raise InputError("--healthy-only and --jobs apply to simulated cases; drop them, or the folder")

    from ied.research.scoring.labels import read_labels

    labels = read_labels(folder) if folder else []
    output = (
        page_output(plot, "ied score", force, [*labelled_files(labels), *method_files(names or ())]) if plot else None
    )
    live = [name for name, method in METHODS.items() if method.live]
    methods = list({choice.name: choice for choice in map(choose, names or live)}.values())

    from rich.console import Console
    from rich.progress import track

    from ied.realtime.progress import announcing
    from ied.research.scoring import card, table
    from ied.research.scoring.trials import compile_methods, play, recorded
    from ied.research.scoring.workers import shared_out

    if folder:
        count = len(labels)
        source = str(folder)
    else:
        count = count or _CASES
        seed = _SEED if seed is None else seed
        source = f"seed {seed}"

    if not names:
        offline = ", ".join(name for name in METHODS if name not in live)
        choice = f"--method picks others, such as these that work offline only: {offline}"
        print(f"scoring the {len(live)} live methods on {count} cases; {choice}", file=sys.stderr)
    compile_methods(methods)
    console = Console(stderr=True)
    with announcing(), without_alarms(), ExitStack() as workers:
        played: Iterator[list[card.Outcome]]
        if seed is None:
            played = (play(trial, methods, currents_only) for trial in recorded(labels))
        else:
            from ied.research.scoring.simulated import Simulated

            trial_of = Simulated(seed, healthy_only).trial
            played = workers.enter_context(shared_out(lambda n: play(trial_of(n), methods, currents_only), count, jobs))
        shown = track(played, "Scoring", count, console=console, transient=True, disable=not console.is_terminal)
        scores = card.scores(outcome for outcomes in shown for outcome in outcomes)
    if as_json:
        run = {"folder": folder and str(folder), "seed": seed, "cases": count, "currents_only": currents_only}
        run["healthy_only"] = healthy_only
        print(json.dumps({"version": card.VERSION, **run, "methods": [card.as_data(each) for each in scores]}))
    else:
        encoding = sys.stdout.encoding  # which may lack a letter of a case's name
        print("\n".join(table.lines(scores, detail)).encode(encoding, "backslashreplace").decode(encoding))
    if output:
        from ied.research.scoring.plot import write_plot

        write_plot(scores, f"{count} cases from {source}{', currents only' if currents_only else ''}", output)
