"""Names and text from an SCL file, made safe for Compose and Kubernetes."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import yaml

Manifest = dict[str, Any]


def label(name: str, length: int) -> str:
    """A DNS label that starts with a letter, which is the strictest rule of either format."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    words = "-".join(re.findall("[a-z0-9]+", plain))
    return (words if words[:1].isalpha() else f"x{words}")[:length].rstrip("-")


def labels(names: Iterable[str], reserved: Iterable[str] = ()) -> dict[str, str]:
    """Names that would fall together, such as `T_1` and `t-1`, are numbered in order."""
    taken = set(reserved)
    chosen = {}
    for name in names:
        candidate = stem = label(name, 26)
        number = 1
        while candidate in taken:
            number += 1
            candidate = f"{stem}-{number}"
        taken.add(candidate)
        chosen[name] = candidate
    return chosen


def literal(text: str) -> str:
    """Compose would expand `$NAME`, and Kubernetes `$(NAME)`."""
    return text.replace("$", "$$")


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


def _string(dumper: _Dumper, text: str) -> yaml.ScalarNode:
    """YAML readers disagree on whether `y` or `1e3` is text, so only plain words go unquoted."""
    plain = re.fullmatch(r"[A-Za-z/][A-Za-z0-9_./-]+", text)
    return dumper.represent_scalar("tag:yaml.org,2002:str", text, style=None if plain else '"')


_Dumper.add_representer(str, _string)


def dump(*manifests: Manifest) -> str:
    return yaml.dump_all(manifests, Dumper=_Dumper, sort_keys=False, width=2**30)
