"""What is wrong with a file that can still be used."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from ied.scl.reader.elements import Element, get, line, tag

Severity = Literal["warning", "error"]


@dataclass(frozen=True)
class Problem:
    """A warning or an error about a file.

    After a warning the IED can be served. After an error it would not do what the file means.
    """

    severity: Severity
    message: str
    line: int | None = None
    ied: str | None = None


@dataclass
class Findings:
    """The problems of one IED, or of the file as a whole. Repeated warnings become one."""

    ied: str | None = None
    _places: dict[tuple[Severity, str], dict[tuple[str, int | None], None]] = field(default_factory=dict)

    def add(self, severity: Severity, element: Element, subject: str, message: str) -> None:
        self._places.setdefault((severity, message), {})[subject, line(element)] = None

    def warn(self, element: Element, subject: str, message: str) -> None:
        self.add("warning", element, subject, message)

    def problems(self) -> list[Problem]:
        found = []
        for (severity, message), places in self._places.items():
            listed = list(places) if severity == "error" else [next(iter(places))]
            more = ""
            if len(places) > len(listed):
                more = f" (and {len(places) - 1} more like it)"
            found += [Problem(severity, f"{subject}: {message}{more}", at, self.ied) for subject, at in listed]
        return found

    def integer(self, element: Element, name: str, default: int, low: int = 0, high: int = 2**32 - 1) -> int:
        """A whole-number attribute, or the default and a warning."""
        written = get(element, name)
        try:
            if low <= (value := int(written or default)) <= high:
                return value
        except ValueError:
            pass
        subject = f"{tag(element)} {get(element, 'name')}".strip()
        self.warn(element, subject, f'{name}="{written}" is not a whole number from {low} to {high}; using {default}')
        return default

    def unique(self, named: Iterable[tuple[str, Element]], within: str) -> dict[str, Element]:
        """Elements by name. Of two with one name, the first counts."""
        found: dict[str, Element] = {}
        for name, element in named:
            if not name:
                self.warn(element, within, f"a {tag(element)} has no name and is left out")
            elif found.setdefault(name, element) is not element:
                self.warn(element, f"{name} in {within}", f"an earlier {tag(element)} has this name; the first is used")
        return found
