"""How long a control waits for the plant, which its `operTimeout` tells clients."""

from typing import Any

from ied.models.control.regulator import REGULATOR
from ied.models.control.switchgear.switch_controller import SWITCH_CONTROLLER
from ied.models.control.voltage.tap_changer import TAP_CHANGER
from ied.models.control.voltage.taps import TapControl
from ied.models.data.commands import Action
from ied.models.data.declaration import Declaration

FAST_NODE_S = 1.0
"""For the real-time thread to take a value and report it."""


def oper_timeout_ms(declaration: Declaration | None, control: str, settings: Any) -> int:
    """The longest that the control waits before it fails, with these settings of its node."""
    limit_s = FAST_NODE_S if declaration and declaration.fast and control != "Mod" else Action.timeout_s
    if declaration is SWITCH_CONTROLLER and control == "Pos":
        limit_s = settings.limit_s
    elif declaration and declaration in (REGULATOR, TAP_CHANGER) and control in ("TapChg", "TapPos"):
        node: TapControl = declaration.node()
        node.settings = settings  # type: ignore[attr-defined]
        limit_s = node.step_limit_s * (node.positions - 1 if control == "TapPos" else 1)
    return round(limit_s * 1000)
