"""Another maker's bay unit, which publishes GOOSE through open61850, and a relay that subscribes to it."""

from datetime import UTC, datetime, timedelta

from open61850 import data, goose

from ied.models.data.commands import Command
from tests.support.wired_relay import WiredRelay, station

GOOD, INVALID, TEST = (data.BitStringData(bytes.fromhex(octets), 3) for octets in ("0000", "4000", "0010"))
OPEN, CLOSED = (data.BitStringData(bytes([octet]), 6) for octet in (0x40, 0x80))
MAC, APPID = "01:0c:cd:01:01:10", 0x110
TAPS = '[transformer.tap_changer]\nwinding = "HV"\npositions = 19\nneutral = 10\nstep_percent = 1.25\n'
MEMBERS = {"block": 1, "trip": 3, "position": 5, "tap": 7, "local": 9, "ambient": 11}


def bay_station(**targets):
    """`targets` names the input that each of MEMBERS feeds."""
    bind = ", ".join(f'"{target}" = {MEMBERS[member]}' for member, target in targets.items())
    return f"""{station()}
        {TAPS}
        [[transformer.input]]
        gocb_ref = "BAY1CTRL/LLN0$GO$gcbOut"
        dat_set = "Out"
        appid = {APPID}
        mac = "{MAC}"
        conf_rev = 7
        members = ["bool", "q", "bool", "q", "dbpos", "q", "int", "q", "bool", "q", "float", "q"]
        bind = {{{bind}}}
    """


class Bay:
    """Each call is a new state."""

    def __init__(self, simulated=False):
        self.st_num, self._time, self._simulated = 0, datetime(2024, 1, 1, tzinfo=UTC), simulated

    def __call__(self, quality=GOOD, conf_rev=7, live_ms=60_000, **changes):
        self.st_num, self._time = self.st_num + 1, self._time + timedelta(seconds=1)
        state = {"block": False, "trip": False, "position": CLOSED, "tap": 10, "local": False, "ambient": 20.0}
        kinds = {bool: data.BoolData, int: data.IntData, float: data.FloatData}
        values = [kinds[type(each)](each) if type(each) in kinds else each for each in (state | changes).values()]
        members = [member for value in values for member in (value, quality)]
        names = "BAY1CTRL/LLN0$GO$gcbOut", live_ms, "BAY1CTRL/LLN0$Out", "bay"
        pdu = goose.GoosePDU(*names, self._time, self.st_num, 0, self._simulated, conf_rev, False, 12, members)
        frame = goose.encode_goose_frame(pdu, dst_mac=MAC, src_mac="02:00:00:00:00:0b", app_id=APPID)
        return frame[:18] + b"\x80" + frame[19:] if self._simulated else frame


class BayRelay(WiredRelay):
    def __init__(self, edit=None, **targets):
        super().__init__(bay_station(**targets), edit=edit)
        self.bay = Bay()
        self.wait(0.02)

    def hear(self, *frames):
        """All at one instant, by whichever loop subscribes."""
        engine = self.relay.fast if self.relay.fast.subscribed else self.relay.slow
        for frame in frames:
            self.driver.take_frame(frame, engine)
        self.driver.keep_time([engine])

    def run(self, duration_s, **changes):
        """With sampled values."""
        start_s = round(self.now_s + 0.0001, 3)
        self.play(*(unit(start_s, start_s + duration_s, **changes) for unit in self.units()))
        self.driver.keep_time([self.relay.slow])

    def operate(self, reference, value, **options):
        self.relay.operate(self.relay.model.objects[reference], Command(value, **options), lambda _: None)

    def published(self, block="gcbTrip"):
        messages = (goose.decode_goose_frame(frame, strict=True)[1] for frame in self.sent)
        return [message for message in messages if message.gocb_ref.endswith(block)]
