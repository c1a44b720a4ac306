"""GAPC: takes in the switch positions for a topology controller.

A controller is one IED, and a redundant pair is two that are wired alike. The nodes of a controller share a
`Station`, so no ExtRef joins them. Each has LNode elements in the Substation section, one for each controller:

| Declaration | How many | Its LNode is on | Inputs |
|---|---|---|---|
| `TOPOLOGY` | one | nothing | `position:N`, any N: `Pos.stVal` of every XCBR and XSWI of the diagram |
| `BUSBAR` | per busbar | the busbar's Bay | `partner...`: what it `expects`, of its partner |
| `REGULATED_UNIT` | per regulated transformer | the regulated TransformerWinding | likewise |
| `DIAGRAM_INTERLOCK` | per switch | the switch | none |
| `SWITCH_CONTROLLER` | per switch | the switch | see below |

A lone controller leaves the `partner...` inputs unbound. A value and its revision must travel in one data set, each
with its q. A regulator takes `BusGrp`, `ParSt`, `BusSpt` and `BusAuto` of `REGULATED_UNIT` from both controllers.

A CSWI takes `position`, and may take `blockOpen` and `blockClose`, by GOOSE from the switch's `BREAKER` or
`DISCONNECTOR` (which is also the earth switch), and `enableOpen` and `enableClose` from the CILO beside it. The
switch takes `open:1`, `open:2`, `close:1` and `close:2` from `OpOpn.general` and `OpCls.general` of the two CSWIs.
The file gives its starting position as `Pos.stVal`, and an XSWI's `SwTyp.stVal`. Positions are best sent in a control
block without measurands, since every new message wakes the controllers.
"""

from typing import Annotated

from ied.models.control.switchgear.breaker import END_POSITIONS, read_switch
from ied.models.control.topology.groups import Switching
from ied.models.control.topology.station import DiagramNode
from ied.models.data.declaration import READY, Declaration, Input, Output, delay
from ied.models.data.diagram import Diagram, Switch, SwitchKind
from ied.models.data.enums import Behaviour, Position
from ied.models.data.inputs import Signal
from ied.models.signal.commanding import TIME_TOLERANCE_S


class Settings:
    breaker_s: Annotated[float, delay("CBTrvTmms", "Longest travel of a breaker", 2000, 10, 120_000)]
    switch_s: Annotated[float, delay("SwTrvTmms", "Longest travel of any other switch", 15_000, 10, 120_000)]


class Inputs:
    positions: Annotated[
        dict[int, Signal],
        Input("position", "Of each switch of the diagram, in any order", required=True, expects="XCBR.Pos.stVal"),
    ]


class Outputs:
    alarm: Annotated[bool, Output("TopoAlm", "SPS", "A switch's position is bad, lost or too long in travel")]
    doubtful: Annotated[int, Output("DbtSwCnt", "INS", "Switches whose position is doubtful")]


class Topology(DiagramNode):
    settings: Settings
    inputs: Inputs
    outputs: Outputs

    @staticmethod
    def misplaced(diagram: Diagram, reference: str) -> str:
        return "" if diagram.busbars else "the Substation section has no busbar"

    def start(self) -> None:
        self._signals = {signal.source.partition(".")[0]: signal for signal in self.inputs.positions.values()}
        self._last: dict[str, Position] = {}
        self._travelled_s: dict[str, float] = {}

    def stop(self) -> None:
        self._last = {}
        self._travelled_s = {}
        self.station.report(Switching(), frozenset(), Behaviour.OFF)

    def step(self, dt_s: float) -> int:
        last = {}
        travelled_s = {}
        doubtful = []
        for switch in self.station.diagram.switches:
            name = switch.name
            position = self._read(switch)
            if position == Position.INTERMEDIATE and name in self._last:
                elapsed_s = self._travelled_s[name] + dt_s if name in self._travelled_s else 0.0
                limit_s = self.settings.breaker_s if switch.kind is SwitchKind.BREAKER else self.settings.switch_s
                if elapsed_s <= limit_s + TIME_TOLERANCE_S:
                    position = self._last[name]
                    travelled_s[name] = elapsed_s
            if position in END_POSITIONS:
                last[name] = position
            else:
                doubtful.append(name)
        self._last = last
        self._travelled_s = travelled_s
        self.idle = not travelled_s
        closed = frozenset(name for name, position in last.items() if position == Position.CLOSED)
        self.station.report(Switching(closed, frozenset(doubtful)), frozenset(travelled_s), self.behaviour)
        self.outputs.alarm = bool(doubtful)
        self.outputs.doubtful = len(doubtful)
        self.reason = f"no valid position of {', '.join(doubtful)}" if doubtful else ""
        return READY

    def _read(self, switch: Switch) -> Position:
        if switch.position is None:
            return Position.OPEN if switch.kind is SwitchKind.EARTH else Position.CLOSED
        signal = self._signals.get(switch.position)
        position = read_switch(signal) if signal else None
        return Position.BAD if position is None else position


TOPOLOGY = Declaration("GAPC", "Station topology", Topology, marker="TopoAlm")
