"""The station file: a short TOML description of transformers, from which the writer makes an SCD."""

from scl.station.description import Station
from scl.station.loader import load_station, parse_station

__all__ = ["Station", "load_station", "parse_station"]
