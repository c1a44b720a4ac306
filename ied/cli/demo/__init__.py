"""`ied demo`: a real IED process, a simulated transformer, and what two clients see."""

from typer import Exit


def demo() -> None:
    """Run the demonstration.

    An IED answers an inrush and an internal fault, then two regulators work in parallel.
    """
    from ied.cli.demo.show import show

    raise Exit(0 if show() else 1)
