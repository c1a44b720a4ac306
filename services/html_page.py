"""The frame of the self-contained HTML pages that `--plot` and `--report` write."""

from html import escape
from pathlib import Path

from ied.services.output import Inputs, Output, marked


def _generator_tag(command: str) -> str:
    """The mark by which a command knows its own page."""
    return f'<meta name="generator" content="{command}">'


def page_output(path: Path, command: str, force: bool = False, inputs: Inputs = ()) -> Output:
    """The file to which `command` may write a page."""
    return Output(path, command, marked(_generator_tag(command).encode()), force=force, inputs=inputs)


def write_page(output: Output, title: str, body: str, style: str = "") -> None:
    """Write a whole page. `title` is text, and the others are markup, in which a file's name need not be UTF-8."""
    page = (
        f'<!doctype html><html lang="en"><meta charset="utf-8">{_generator_tag(output.command)}'
        '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">'
        f"<title>{escape(title)}</title><style>body {{font-family: sans-serif}} {style}</style>{body}"
    )
    output.write(page.encode("utf-8", "replace"))
