"""The frame of the self-contained HTML pages that `--plot` and `--report` write."""

from html import escape
from pathlib import Path

from ied.services.output import Inputs, Output, marked


def generator_tag(command: str) -> str:
    """The mark by which a command knows its own page."""
    return f'<meta name="generator" content="{command}">'


def page_output(path: Path, command: str, force: bool = False, inputs: Inputs = ()) -> Output:
    """Where `command` may write a page."""
    return Output(path, command, marked(generator_tag(command).encode()), force=force, inputs=inputs)


def write_page(output: Output, title: str, body: str, style: str = "") -> None:
    """`title` is text, and the others are markup. A file's name in them need not be valid UTF-8."""
    head = f'<!doctype html><meta charset="utf-8">{generator_tag(output.command)}<title>{escape(title)}</title>'
    page = f"{head}<style>body {{font-family: sans-serif}} {style}</style>{body}"
    output.write(page.encode("utf-8", "replace"))
