"""Every named method, and what a user's `--method` or `--shadow` means."""

import difflib
from dataclasses import dataclass, field
from importlib import import_module
from os import PathLike, fspath
from pathlib import Path

from ied.methods import classical, estimators, learned
from ied.methods.method import Method
from ied.models.data.declaration import Declaration
from ied.models.errors import InputError

METHODS: dict[str, Method] = {**classical.METHODS, **estimators.METHODS, **learned.METHODS}
Named = str | PathLike[str]
"""A method as a user names it: NAME, NAME=WEIGHTS or FILE.py."""


@dataclass(frozen=True, eq=False)
class Choice:
    name: str
    method: Method
    declaration: Declaration | None = None
    weights: Path | None = None


@dataclass
class Placed:
    """A method in an IED."""

    choice: Choice
    is_shadow: bool
    nodes: list[str] = field(default_factory=list)
    """The nodes whose Op is the method's decision."""


def choose(named: Named) -> Choice:
    text = fspath(named).strip()
    if text.casefold().endswith(".py") and text.partition("=")[0].strip().casefold() not in METHODS:
        from ied.methods.own import load_own

        return Choice(text, *load_own(Path(text)))
    name, equals, weights = (part.strip() for part in text.partition("="))
    name = name.casefold()
    if name not in METHODS:
        near = "".join(f"did you mean {each}? Or " for each in difflib.get_close_matches(name, METHODS, 1))
        raise InputError(f"there is no method {text!r}; {near}choose one of {', '.join(METHODS)}, or name a .py file")
    method = METHODS[name]
    module, _, attribute = method.node.partition(":")
    declaration = getattr(import_module(module), attribute) if method.node else None
    if not equals:
        return Choice(name, method, declaration)
    if not method.learned:
        raise InputError(f"the method {name} takes no weights; drop the = and what follows it")
    if not Path(weights).is_file():
        raise InputError(f"there is no file of weights {weights!r} for {name}; `ied train` writes one")
    return Choice(f"{name}={weights}", method, declaration, Path(weights))
