"""Our own relay behind a wire with a virtual clock."""

from ied.lab.virtual_ied import EPOCH_NS
from ied.relay.loading import load_relay
from ied.testset.plans.binding import bind
from ied.testset.plans.loader import parse_plan
from ied.testset.plans.runner import run_plan


class VirtualWire:
    name, mac = "virtual", bytes.fromhex("020000000001")

    def __init__(self):
        self.time_ns, self.frames = EPOCH_NS, []

    def now_ns(self):
        return self.time_ns

    def heard(self):
        frames, self.frames = self.frames, []
        return frames

    def late_s(self):
        return 0.0


class OurRelay(VirtualWire):
    def __init__(self, document, settings=None):
        super().__init__()
        self.relay = relay = load_relay(document, None, settings)
        relay.frame_listeners.append(lambda frame: self.frames.append((self.time_ns, frame)))
        relay.table.compile()
        relay.fast.compile()
        relay.start(self.time_ns)

    def send(self, bursts):
        for self.time_ns, frames in bursts:
            for frame in frames:
                self.relay.fast.take_frame(frame, self.time_ns, self.time_ns)
            self.relay.fast.keep_time(self.time_ns, self.time_ns)
            self.relay.slow.keep_time(self.time_ns, self.time_ns)


def run(document, text, wire, name=None):
    plan = parse_plan(text)
    return run_plan(plan, *bind(document, name, plan), wire)
