"""The `ied` command. Each command imports what it needs when it runs, so that `--help` and errors come at once."""

import logging
import os
import sys

import typer

from ied.cli import compiling, deploy, engineering, injecting, lab, offline, plant, serving, watch
from models.errors import InputError

app = typer.Typer(
    help="An IEC 61850 transformer IED for laboratories. It is not a certified protection device.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (engineering.new, engineering.check, serving.run, offline.replay, injecting.inject, injecting.demo):
    app.command()(command)
app.command()(lab.lab)
app.command()(plant.plant)
app.command()(watch.watch)
app.add_typer(deploy.app, name="deploy")
app.command("compile")(compiling.compile_kernels)


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads would only cost memory
    logging.basicConfig(level=logging.WARNING, format="%(message)s")
    try:
        app(prog_name="ied")
    except InputError as error:
        _fail(str(error))
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))


def _fail(message: str) -> None:
    print(f"ied: {message}", file=sys.stderr)
    sys.exit(2)
