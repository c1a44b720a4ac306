"""The `ied` command. Each command imports what it needs when it runs, so that `--help` and errors come at once."""

import atexit
import gc
import logging
import os
import sys

import typer

from ied.cli import (
    check,
    compile,
    demo,
    deploy,
    diagnose,
    diff,
    inject,
    lab,
    mms,
    new,
    plant,
    points,
    replay,
    run,
    score,
    settings,
    simulate,
    train,
    watch,
)
from ied.models.errors import InputError

app = typer.Typer(
    help="An IEC 61850 transformer IED for laboratories. It is not a certified protection device.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (new.new, check.check, run.run, replay.replay, inject.inject, demo.demo):
    app.command()(command)
app.command()(settings.settings)
app.command()(points.points)
app.command()(diff.diff)
app.command()(lab.lab)
app.command()(plant.plant)
app.command()(watch.watch)
app.command()(simulate.simulate)
app.command()(score.score)
app.command()(train.train)
app.command()(diagnose.diagnose)
app.add_typer(mms.app, name="mms")
app.add_typer(deploy.app, name="deploy")
app.command("compile")(compile.compile_kernels)

_OFFLINE = {"new", "check", "diff", "replay", "settings", "points", "simulate", "score", "deploy"}
"""These keep no time, so they can collect garbage in a few long pauses, which saves a quarter of a short run."""


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads would only cost memory
    atexit.register(gc.freeze)  # or the last collection takes a quarter of a second to free what is about to go
    if _OFFLINE.intersection(sys.argv[1:2]):
        gc.set_threshold(50_000)
    logging.basicConfig(level=logging.WARNING, format="%(message)s")
    try:
        _run()
    except InputError as error:
        _fail(str(error))
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else error.strerror or str(error))


def _run() -> None:
    """Output that is lost is a failure, whether it was buffered or not."""
    try:
        app(prog_name="ied")
    except SystemExit as ending:
        try:
            if isinstance(ending.__context__, BrokenPipeError):  # Typer exits 1, which here means a failed check
                raise ending.__context__ from None
            if sys.stdout:
                sys.stdout.flush()
        except OSError as error:
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or Python would try again as it exits
            raise InputError(f"cannot write the output: {error.strerror}") from None
        raise


def _fail(message: str) -> None:
    print(f"ied: {message}", file=sys.stderr)
    sys.exit(2)
