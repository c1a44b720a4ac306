"""The files that `ied simulate` writes, and how it knows them again."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from ied.models.errors import InputError
from ied.research.scoring.labels import TABLE
from ied.services.comtrade import Record, write
from ied.services.output import DRAFT_PREFIX, Inputs, Output, marked, write_together

COMMAND = "ied simulate"
INVENTORY = ".ied-simulate"
"""A digest of each file of a set. A mark in each would not show that the user has edited a label or a station."""

_MARK = f" ({COMMAND})"
"""Ends the station name, which is the only free text in a .cfg file."""
_MAX_STATION_LENGTH = 64
"""In characters, by IEEE C37.111."""
_SET_PATTERNS = ("*.cfg", "*.dat", "station-*.toml", TABLE)


class RecordOutput:
    """A .cfg and its .dat. The .dat has no room for a mark, so it is ours if the .cfg is."""

    def __init__(self, path: Path, force: bool = False, inputs: Inputs = ()) -> None:
        if path.suffix.lower() != ".cfg":
            raise InputError("a record's name must end in .cfg", path)
        has_mark = marked(f"{_MARK},".encode())
        data_path = path.with_suffix(".DAT" if path.suffix.isupper() else ".dat")
        self._config = Output(path, COMMAND, has_mark, force=force, inputs=inputs)
        self._data = Output(data_path, COMMAND, lambda _: has_mark(path), force=force, inputs=inputs)

    def write(self, record: Record) -> None:
        """The .cfg comes last, so that whoever sees it finds both."""
        station = record.station[: _MAX_STATION_LENGTH - len(_MARK)] + _MARK
        with _drafts_in(self._config.path.parent, self._config.path) as drafts:
            write(replace(record, station=station), drafts / self._config.path.name)
            contents = {each: (drafts / each.path.name).read_bytes() for each in (self._data, self._config)}
        write_together(contents)


class FolderOutput:
    """The folder of a set. An earlier set in it is replaced, unless the user has changed one of its files."""

    def __init__(self, path: Path, force: bool = False) -> None:
        self.path = path
        self._force = force
        self._digests = _read_inventory(path / INVENTORY)
        self._member(TABLE)
        if not path.exists():
            return
        names = sorted(each.name for each in path.iterdir() if not each.name.startswith((DRAFT_PREFIX, INVENTORY)))
        if names and not (self._digests or force):
            raise InputError("the folder is not empty; name a new one, or add --force to write the set into it", path)
        for name in names:
            if any(map(Path(name).match, _SET_PATTERNS)):
                self._member(name)

    @contextmanager
    def drafts(self) -> Iterator[Path]:
        """A folder to fill. Its files take the place of the earlier set if the block ends without an exception."""
        self.path.mkdir(parents=True, exist_ok=True)
        with _drafts_in(self.path, self.path) as drafts:
            yield drafts
            self._move_in(drafts)

    def _move_in(self, drafts: Path) -> None:
        """The table goes first and comes last, so that a mixture of two sets cannot be scored."""
        digests = {each.name: _digest(each) for each in sorted(drafts.iterdir())}
        members = [self._member(name) for name in digests if name != TABLE]
        table = self._member(TABLE)
        left_over = [each for each in self.path.iterdir() if each.name not in digests and self._is_unchanged(each)]
        table.path.resolve().unlink(missing_ok=True)
        for member in members:
            member.replace_by(drafts / member.path.name)
        for path in left_over:
            path.unlink()
        inventory = "".join(f"{digest} {name}\n" for name, digest in digests.items())
        Output(self.path / INVENTORY, COMMAND, Path.is_file).write(inventory.encode())
        table.replace_by(drafts / TABLE)

    def _member(self, name: str) -> Output:
        path = self.path / name
        return Output(path, COMMAND, lambda _: self._is_unchanged(path), force=self._force, makes_folders=True)

    def _is_unchanged(self, path: Path) -> bool:
        return path.name in self._digests and path.is_file() and self._digests[path.name] == _digest(path)


@contextmanager
def _drafts_in(folder: Path, output: Path) -> Iterator[Path]:
    """A hidden folder for drafts. A failure there is reported under the name that the user gave."""
    try:
        with TemporaryDirectory(prefix=DRAFT_PREFIX, dir=folder) as drafts:
            yield Path(drafts)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", output) from None
    except InputError as error:
        if error.file and Path(error.file).parent.name.startswith(DRAFT_PREFIX):
            raise InputError(error.cause, output) from None
        raise


def _read_inventory(path: Path) -> dict[str, str]:
    digests = {}
    with suppress(OSError):
        for line in path.read_text("utf-8", "replace").splitlines():
            digest, _, name = line.partition(" ")
            digests[name] = digest
    return digests


def _digest(path: Path) -> str:
    """Whichever line ends the file has, since version control may change them."""
    return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()
