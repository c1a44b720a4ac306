"""The one way in which a command writes a file that the user named.

Make an `Output` before the work starts, which checks the name, and write to it when the work is done:

    report = Output(path, "ied inject", marked(b"<!-- ied inject -->"), force=force, inputs=[scd, plan])
    ...
    report.write(content)

- A file that is there is replaced only if it is empty, if `is_ours` finds that this command wrote it, or with `force`.
  `is_ours` judges by content, so that its answer survives copying and version control.
- One of `inputs` is never replaced, even with `force`. A command that edits a file on purpose leaves it out.
- The content goes to a draft that is then renamed, so a failed or interrupted run leaves the old file whole. The new
  file keeps the old one's permissions and owner, and a symbolic link stays a link.
- A pipe, a terminal, /dev/null or /dev/stdout holds nothing to lose, and is written to directly.

Every refusal and failure is an `InputError`. `ied --help` imports this module, so it imports nothing heavy.
"""

import errno
import os
import shutil
import stat
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import BinaryIO

from ied.models.errors import InputError

HEAD_BYTES = 256
"""How far into a file its mark may stand. Further on, it could be a quotation in someone else's file."""

DRAFT_PREFIX = ".ied-draft-"
"""Starts the name of whatever is not finished. Only a kill leaves one behind."""

_MAX_LINKS = 40
"""As many symbolic links in a row as Linux follows."""

IsOurs = Callable[[Path], bool]
"""Whether the command wrote this file, which is regular and not empty. It may raise OSError, which means no."""

Inputs = Sequence[str | PathLike[str] | None]


def marked(mark: bytes) -> IsOurs:
    """A test for files that have `mark` near their start."""

    def has_mark(path: Path) -> bool:
        with path.open("rb") as file:
            return mark in file.read(HEAD_BYTES)

    return has_mark


class Output:
    """A file that `command`, such as "ied new", may write. With `makes_folders`, its folder need not exist yet."""

    def __init__(
        self,
        path: Path,
        command: str,
        is_ours: IsOurs,
        *,
        force: bool = False,
        inputs: Inputs = (),
        makes_folders: bool = False,
    ) -> None:
        self.path = path
        self.command = command
        self._is_ours = is_ours
        self._force = force
        self._makes_folders = makes_folders
        with self.naming_failures():
            self._descriptor = _descriptor_of(path)
            self._target = Path(os.path.realpath(path))
            self._is_stream = self._descriptor is not None or _is_pipe_or_terminal(path)
            self._check_is_no_input(inputs)
            if not self._is_stream:
                self._check_place()
                self._check_replaceable()

    def write(self, content: bytes) -> None:
        """Make `content` the whole file."""
        write_together({self: content})

    @contextmanager
    def open(self, *, is_live: bool = False) -> Iterator[BinaryIO]:
        """A file to write to, which takes the output's place if the block ends without an exception.

        What `is_live` cannot be made again. If there is no old file to protect, it is written in place, so that a
        failure or a kill leaves what there was until then.
        """
        draft = None
        with self.naming_failures():
            if self._makes_folders and not self._is_stream:
                self._target.parent.mkdir(parents=True, exist_ok=True)
            if self._descriptor is not None:
                file = os.fdopen(os.dup(self._descriptor), "wb")  # opening it by name would truncate a redirection
            elif self._is_stream:
                file = self.path.open("wb")
            elif is_live and not self._target.exists():
                file = self._target.open("xb")
            else:
                draft = self._target.with_name(DRAFT_PREFIX + os.urandom(6).hex())
                file = draft.open("xb")
        try:
            if draft:
                self._copy_permissions(draft)  # before it has content that others could read
            yield file
            with self.naming_failures():
                file.flush()
                if draft:
                    os.fsync(file.fileno())
                    self.replace_by(draft)
        finally:
            with suppress(OSError):  # a failure to flush has been reported, or follows another
                file.close()
            if draft:
                draft.unlink(missing_ok=True)

    def replace_by(self, draft: Path) -> None:
        """Move a finished file into the output's place."""
        self._check_replaceable()  # again, since the work may have taken hours
        self._copy_permissions(draft)
        try:
            draft.replace(self._target)
        except OSError as error:
            if error.errno not in (errno.EBUSY, errno.EXDEV):
                raise
            shutil.copyfile(draft, self._target)  # a file that is mounted into a container cannot be renamed over

    def _check_is_no_input(self, inputs: Inputs) -> None:
        if not self.path.is_file():
            return
        for each in inputs:
            with suppress(OSError):  # its reader will say what is wrong with it
                if each is not None and self.path.samefile(each):
                    raise InputError(f"{self.command} reads this file; give the output another name", self.path)

    def _check_place(self) -> None:
        folder = self._target.parent
        if self._makes_folders:
            folder = next(each for each in self._target.parents if each.exists())
        if not folder.is_dir():
            raise InputError("cannot be written: its folder does not exist; make it, or name another", self.path)
        if self._target.exists() and not self._target.is_file():
            raise InputError("cannot be written: it is a folder or a device; name a file", self.path)
        if not os.access(folder, os.W_OK | os.X_OK):
            raise InputError("cannot be written: its folder is read-only; name a file elsewhere", self.path)
        if self._target.exists() and not os.access(self._target, os.W_OK):
            raise InputError("cannot be written: it is read-only; name another file", self.path)

    def _check_replaceable(self) -> None:
        if self._force or not self._target.exists() or self._target.stat().st_size == 0:
            return
        with suppress(OSError):
            if self._is_ours(self._target):
                return
        raise InputError(
            f"{self.command} did not write this file; name another, or add --force to replace it", self.path
        )

    def _copy_permissions(self, draft: Path) -> None:
        """Give the draft the old file's mode and owner, as far as the user and the file system may."""
        with suppress(OSError):
            shutil.copymode(self._target, draft)
        with suppress(OSError):
            old = self._target.stat()
            os.chown(draft, -1, old.st_gid)
            os.chown(draft, old.st_uid, -1)

    @contextmanager
    def naming_failures(self) -> Iterator[None]:
        """Report an OSError in the block as a failure to write this file."""
        try:
            yield
        except OSError as error:
            raise InputError(f"cannot be written: {error.strerror}", self.path) from None


def write_together(contents: Mapping[Output, bytes]) -> None:
    """Write files that belong together. None is replaced until all are drafted; then they are, in the order given."""
    with ExitStack() as drafts:
        for output, content in reversed(list(contents.items())):
            file = drafts.enter_context(output.open())
            with output.naming_failures():
                file.write(content)
                file.flush()


def _is_pipe_or_terminal(path: Path) -> bool:
    try:
        mode = path.stat().st_mode
    except (FileNotFoundError, NotADirectoryError):
        return False
    return stat.S_ISFIFO(mode) or stat.S_ISCHR(mode)


def _descriptor_of(path: Path) -> int | None:
    """The open descriptor of this process that a name such as /dev/stdout or /dev/fd/63 stands for."""
    descriptors = os.path.realpath("/dev/fd")
    for _ in range(_MAX_LINKS):
        if not path.is_symlink():
            break
        if os.path.realpath(path.parent) == descriptors:
            return int(path.name)
        path = path.parent / path.readlink()
    return None
