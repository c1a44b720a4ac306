"""Which functions a transformer's relay gets."""

import re
from collections.abc import Sequence

from ied.models.files.toml_source import Key
from ied.scl.station.description import Station, Transformer
from ied.scl.writer.functions.context import Function


def plain(name: str) -> str:
    return re.sub("[-_ ]", "", name).casefold()


def asked_for(functions: Sequence[Function], station: Station, key: Key, transformer: Transformer) -> frozenset[str]:
    """The optional functions named in `functions`, or with a node that `settings`, `trips` or an input names."""
    known = {plain(each.name): each for each in sorted(functions, key=lambda each: not each.always)}
    asked = set()
    for name in transformer.functions:
        function = known.get(plain(name))
        if function is None or function.always:
            choices = ", ".join(sorted({each.name for each in functions if not each.always}))
            remedy = "set Mod of its nodes under settings" if function else f"use any of {choices}"
            raise station.error(key, f"{name} is {'always there' if function else 'not a function'}; {remedy}")
        asked.add(function.name)
    bound = (target for each in transformer.inputs for target in each.bind)
    references = *transformer.settings, *transformer.trips, *bound
    nodes = {reference.partition(".")[0].rpartition("/")[2] for reference in references}
    for node in nodes:  # where several patterns match, the last is the owner
        asked.update([each.name for each in functions if each.nodes and re.fullmatch(each.nodes, node)][-1:])
    return frozenset(asked)
