"""Reading a station file."""

from collections.abc import Callable
from os import PathLike

from ied.models.files.toml_reader import explain, parse_toml, read_text, validated
from ied.scl.station.checks import check
from ied.scl.station.description import VERSION, Station


def load_station(path: str | PathLike[str], fit: Callable[[Station], None] | None = None) -> Station:
    return parse_station(read_text(path, "station file"), str(path), fit)


def parse_station(text: str, name: str = "station", fit: Callable[[Station], None] | None = None) -> Station:
    """The station that a text describes. Its `settings` are checked later, by the writer, which knows the nodes.

    `fit` completes the windings' streams before they are checked.
    """
    content, source = parse_toml(text, name, VERSION)
    station = validated(Station, content, source, lambda error: explain(error, Station))
    if fit:
        for index, transformer in enumerate(station.transformers):
            if transformer.ct_sets:
                cause = "--into cannot fit a ct_set to an existing stream; describe the streams under sv instead"
                raise source.error(("transformer", index, "ct_set"), cause)
        fit(station)
    check(station)
    return station
