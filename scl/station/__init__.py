"""The station file: a short TOML description of transformers, from which the writer makes an SCD."""

from ied.scl.station.description import Station
from ied.scl.station.loader import load_station, parse_station

__all__ = ["Station", "load_station", "parse_station"]
