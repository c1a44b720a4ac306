"""The frame of the self-contained HTML pages that `--plot` writes."""

from html import escape
from pathlib import Path


def write_page(path: Path, title: str, body: str, style: str = "") -> None:
    """`title` is text, and the others are markup. A file's name in them need not be valid UTF-8."""
    head = f'<!doctype html><meta charset="utf-8"><title>{escape(title)}</title>'
    path.write_text(f"{head}<style>body {{font-family: sans-serif}} {style}</style>{body}", "utf-8", "replace")
