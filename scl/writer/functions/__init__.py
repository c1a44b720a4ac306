"""The functions that a relay has beside its differential. Their nodes are written in this order."""

from scl.writer.functions import breaker_failure, mechanical
from scl.writer.functions.context import Function
from scl.writer.functions.supervision import add_vt_supervision

FUNCTIONS: tuple[Function, ...] = (
    Function("vt-supervision", add_vt_supervision, always=True),
    # Current
    # Voltage
    # Thermal
    # Monitoring
    # Tripping
    Function(breaker_failure.NAME, breaker_failure.add_breaker_failure, always=True),
    Function(breaker_failure.NAME, breaker_failure.switch_on_breaker_failure),
    Function("mechanical", mechanical.add_contacts, nodes=mechanical.NODES),
    Function("fire", mechanical.add_fire_release, nodes="FireGAPC1"),
)
