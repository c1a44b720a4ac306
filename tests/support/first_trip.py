"""One relay for the many cases of a sweep."""

from ied.research.scoring.rig import Rig


def first_trip_of(bench):
    """A function of a `PerUnitRelay`'s currents and voltages: when a differential element operates, or None."""
    rig = Rig(bench.player().relay, lambda _: {})
    return lambda *waves: rig.run("default", [], bench.primary(*waves)).trip_s
