"""`ied mms files` and `get`."""

import re
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ied.cli.mms.connecting import JsonLines, note, show, show_json
from ied.models.errors import InputError
from ied.services.mms.client.errors import MmsError, RequestRefused
from ied.services.mms.client.readings import iso_text
from ied.services.output import Output

if TYPE_CHECKING:
    from ied.testset.mms_client import MmsClient


def files(
    client: "MmsClient",
    folder: Annotated[str, Argument(metavar="[FOLDER]", help="Only this folder, such as COMTRADE.")] = "",
    as_json: JsonLines = False,
) -> None:
    """List the server's files."""
    try:
        found = client.files(folder)
    except RequestRefused as error:
        if folder and error.reason == "file-non-existent":
            raise InputError(f"the server has no folder {folder}; leave it out to list every file") from None
        raise
    for file in sorted(found, key=lambda file: file.name):
        if as_json:
            show_json({"name": file.name, "size": file.size, "time": iso_text(file.modified_ns)})
        else:
            show(f"{file.size:>10}  {iso_text(file.modified_ns)[:19].replace('T', ' ')}  {file.name}")


def get(
    client: "MmsClient",
    names: Annotated[list[str], Argument(metavar="NAME...", help="Files of the server, or patterns: 'COMTRADE/*'.")],
    output: Annotated[
        str, Option("--output", "-o", metavar="PATH", help="The folder to put them in, or a name for one file.")
    ] = ".",
    force: Annotated[bool, Option("--force", help="Replace files that are there.")] = False,
    as_json: JsonLines = False,
) -> None:
    """Fetch files, such as disturbance records."""
    chosen = list(dict.fromkeys(each for name in names for each in _matching(client, name)))
    is_folder = Path(output).is_dir() or output.endswith("/") or len(chosen) > 1 or any(map(_is_pattern, names))
    outputs: dict[Path, tuple[str, Output]] = {}
    for name in chosen:
        path = _place_in(Path(output), name) if is_folder else Path(output)
        if path in outputs:
            raise InputError(f"both {outputs[path][0]} and {name} would be saved here; fetch them one by one", path)
        outputs[path] = name, Output(path, "ied mms get", lambda _: False, force=force, makes_folders=is_folder)
    for path, (name, target) in outputs.items():
        size = _fetch(client, name, target)
        if as_json:
            show_json({"name": name, "size": size, "path": str(path)})
        else:
            note(f"{name}: {size} bytes saved as {path}")


def _is_pattern(name: str) -> bool:
    return "*" in name or "?" in name


def _matching(client: "MmsClient", name: str) -> list[str]:
    if not _is_pattern(name):
        return [name]
    found = sorted(each.name for each in client.files() if fnmatchcase(each.name.lstrip("/"), name.lstrip("/")))
    if not found:
        raise InputError(f"the server has no file like {name}; `ied mms files` lists them")
    return found


def _place_in(folder: Path, name: str) -> Path:
    """Only the last part of a server's name counts, so that it cannot lead out of the folder or make a hidden file."""
    last = re.split(r"[/\\]", name)[-1]
    if not last or last.startswith(".") or not last.isprintable():
        raise MmsError(f"{name} is no safe name for a file here; fetch it alone, with -o FILE")
    if (folder / last).is_symlink():
        raise InputError("it is a link, which a server's name is not allowed to follow; use -o FILE", folder / last)
    return folder / last


def _fetch(client: "MmsClient", name: str, target: Output) -> int:
    size = 0
    try:
        with target.open() as file:
            for piece in client.read_file(name):
                with target.naming_failures():
                    size += file.write(piece)
    except RequestRefused as error:
        if error.reason == "file-non-existent":
            raise InputError(f"the server has no file {name}; `ied mms files` lists them") from None
        raise
    return size
