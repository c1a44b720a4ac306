"""`ied simulate`: transient cases as COMTRADE records, for a station, a published test system or a whole set."""

from ied.research.simulation.choices import Choices
from ied.research.simulation.stations import describe, simulated

__all__ = ["Choices", "describe", "simulated"]
