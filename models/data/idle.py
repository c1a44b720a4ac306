"""Slow nodes that the host need not step while nothing happens."""

from ied.models.data.declaration import SlowNode


class IdleNode(SlowNode):
    """A node that, while `idle`, is stepped only after a change of a `Signal` input, a setting or its mode, or a
    control.
    """

    idle = True
    """Whether the node needs no step. A step leaves it false while a timer runs."""
