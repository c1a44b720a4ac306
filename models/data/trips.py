"""Which status values tell of a trip. Every bounded queue and store keeps those before any others."""

TRIP_OBJECTS = ("Tr", "Op", "OpIn", "OpEx", "Lok", "LokOp")
"""Data objects: the trip, the operate signals that cause it, breaker failure's two, and the lockout."""


def is_trip(reference: str) -> bool:
    """Whether a reference such as `T1PROT/PTRC1.Tr.general` lies in one of `TRIP_OBJECTS`."""
    below_node = reference.partition(".")[2]
    return below_node.partition(".")[0] in TRIP_OBJECTS
