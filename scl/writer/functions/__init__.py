"""The functions that a relay has beside its differential. Their nodes are written in this order."""

from scl.writer.functions.context import Function

FUNCTIONS: tuple[Function, ...] = (
    # Current
    # Voltage
    # Thermal
    # Monitoring
    # Tripping
)
