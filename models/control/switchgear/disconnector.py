"""XSWI: a disconnector or an earth switch, simulated or followed by GOOSE."""

from typing import Annotated

from ied.models.control.switchgear import breaker
from ied.models.data.declaration import Declaration, Output, delay
from ied.models.data.enums import SclEnum


class SwitchFunction(SclEnum):
    LOAD_BREAK = 1, "Load Break"
    DISCONNECTOR = 2, "Disconnector"
    EARTH = 3, "Earthing Switch"
    HIGH_SPEED_EARTH = 4, "High Speed Earthing Switch"


class Settings(breaker.Settings):
    travel_s: Annotated[float, delay("SwTmms", "Travel time of the simulated switch", 3000, 1, 60_000)]


class Outputs(breaker.Outputs):
    function: Annotated[SwitchFunction, Output("SwTyp", "ENS", "Kind of switch", default=SwitchFunction.DISCONNECTOR)]


class Disconnector(breaker.Breaker):
    settings: Settings
    outputs: Outputs


DISCONNECTOR = Declaration(
    "XSWI", "Disconnector or earth switch", Disconnector, standard_objects="Pos OpCnt BlkOpn BlkCls Loc SwTyp"
)
