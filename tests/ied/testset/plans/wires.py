"""Our own relay behind a wire with a virtual clock."""

from ied.relay.driver import EPOCH_NS, Driver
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
        relay.frame_listeners.append(lambda frame: self.frames.append((self.driver.now_ns, frame)))
        self.driver = Driver(relay)
        self.driver.start(self.time_ns)

    def send(self, bursts):
        self.driver.play_bursts(bursts)
        self.time_ns = self.driver.now_ns


def run(document, text, wire, name=None):
    plan = parse_plan(text)
    return run_plan(plan, *bind(document, name, plan), wire)
