"""Where each key of a TOML text stands, which tomllib does not tell."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from difflib import get_close_matches

from ied.models.errors import InputError

Key = tuple[str | int, ...]

MAX_DEPTH = 32
TOO_DEEP = f"keys or brackets are nested too deeply; the limit is {MAX_DEPTH} levels"
_LONGEST_NUMBER = 100

_TOKEN = re.compile(
    r'''"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?'{3,5}|"(?:\\.|[^"\\])*"|'[^']*'|#[^\n]*|[\[\]{}=,.\n]|[^\s\[\]{}=,.#]+''',
    re.DOTALL,
)


@dataclass(frozen=True)
class Source:
    """Turns the key of a mistake into a file and a line."""

    name: str = "station"
    lines: dict[Key, int] = field(default_factory=dict)

    def error(self, key: Key, message: str) -> InputError:
        """The error for a key, at its own line or else at that of the nearest table around it."""
        known = (self.lines[key[:size]] for size in range(len(key), 0, -1) if key[:size] in self.lines)
        return InputError(message, self.name, next(known, None))


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The remedy for an unknown word: the nearest choice, or else all of them."""
    by_folded = {choice.casefold(): choice for choice in choices}
    near = get_close_matches(word.casefold(), by_folded, 1)
    return f"did you mean {by_folded[near[0]]}?" if near else f"use one of {', '.join(by_folded.values())}"


class Scanner:
    """Walks a text that is known to be valid TOML, and refuses what is too deep or too long to be meant."""

    def __init__(self, text: str, name: str) -> None:
        self._name = name
        self._lines: dict[Key, int] = {}
        self._tokens: list[tuple[str, int]] = []
        line = 1
        for token in _TOKEN.findall(f"{text}\n"):
            if not token.startswith("#"):
                self._tokens.append((token, line))
            line += token.count("\n")
        self._tokens.reverse()

    def lines(self) -> dict[Key, int]:
        table: Key = ()
        arrays: Counter[Key] = Counter()
        while self._tokens:
            if self._take("["):
                table = self._header(arrays)
            elif not self._take("\n"):
                self._pair(table)
        return self._lines

    def _take(self, token: str) -> bool:
        if found := self._tokens[-1][0] == token:
            self._tokens.pop()
        return found

    def _note(self, key: Key) -> Key:
        if len(key) > MAX_DEPTH:
            raise InputError(TOO_DEEP, self._name, self._tokens[-1][1])
        self._lines.setdefault(key, self._tokens[-1][1])
        return key

    def _names(self) -> list[str]:
        names = [self._tokens.pop()[0]]
        while self._take("."):
            names.append(self._tokens.pop()[0])
        return [name.strip("\"'") for name in names]

    def _header(self, arrays: Counter[Key]) -> Key:
        is_array = self._take("[")
        names = self._names()
        key: Key = ()
        for depth, name in enumerate(names, 1):
            key = self._note((*key, name))
            arrays[key] += is_array and depth == len(names)
            if arrays[key]:
                key = self._note((*key, arrays[key] - 1))
        while self._take("]"):
            pass
        return key

    def _pair(self, key: Key) -> None:
        for name in self._names():
            key = self._note((*key, name))
        self._take("=")
        self._value(key)

    def _value(self, key: Key) -> None:
        if self._take("{"):
            while not self._take("}"):
                if not (self._take(",") or self._take("\n")):
                    self._pair(key)
        elif self._take("["):
            index = 0
            while not self._take("]"):
                if not (self._take(",") or self._take("\n")):
                    self._value(self._note((*key, index)))
                    index += 1
        else:
            while self._tokens[-1][0] not in (",", "]", "}", "\n"):
                token, line = self._tokens.pop()
                if len(token) > _LONGEST_NUMBER and token[0] not in "\"'":
                    raise InputError(f"a number has more than {_LONGEST_NUMBER} digits; correct it", self._name, line)
