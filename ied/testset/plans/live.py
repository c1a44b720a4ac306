from ied.testset.wire import LiveWire as live_wire

__all__ = ["live_wire"]
