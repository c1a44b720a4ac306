"""`ied diff`: what differs between two SCL, station or settings files."""

from ied.engineering.comparison.differences import Comparison, Difference
from ied.engineering.comparison.files import compare_files

__all__ = ["Comparison", "Difference", "compare_files"]
