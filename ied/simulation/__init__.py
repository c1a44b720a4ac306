"""`ied simulate`: transient cases as COMTRADE records, for a station, a published test system or a whole set."""

from ied.simulation.choices import Choices
from ied.simulation.stations import describe, simulated

__all__ = ["Choices", "describe", "simulated"]
