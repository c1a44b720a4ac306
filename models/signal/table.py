"""The table of signals, as kernels see it."""


class Entry:
    """One value with its quality and the time of its last change. Booleans, enumerations and integers fit a float."""

    value: float
    quality: int
    time_ns: int
