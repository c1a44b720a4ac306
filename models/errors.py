"""The one exception that means "the user can fix this"."""

from os import PathLike


class InputError(ValueError):
    """Bad input or a bad environment. The message names the cause and the remedy."""

    def __init__(self, message: str, file: str | PathLike[str] | None = None, line: int | None = None) -> None:
        self.cause, self.file, self.line = message, file, line
        place = f"{file}, line {line}" if file and line else file or (line and f"line {line}")
        super().__init__(f"{place}: {message}" if place else message)
