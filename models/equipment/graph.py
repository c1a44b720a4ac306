"""Which names are connected to which."""

from collections.abc import Iterable, Sequence


def components(links: Iterable[Sequence[str]]) -> dict[str, str]:
    """The connected components: each name of a link maps to the first-mentioned name that it is connected to."""
    neighbours: dict[str, list[str]] = {}
    for link in links:
        for name in link:
            neighbours.setdefault(name, []).append(link[0])
            neighbours[link[0]].append(name)
    found: dict[str, str] = {}
    for start in neighbours:
        waiting = [start]
        while waiting:
            if (name := waiting.pop()) not in found:
                found[name] = start
                waiting += neighbours[name]
    return found
