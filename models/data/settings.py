"""The range that a declaration allows a setting."""

import math

from ied.models.data.attributes import Value
from ied.models.data.declaration import Setting
from ied.models.data.enums import SclEnum
from ied.models.errors import InputError


def check_range(setting: Setting, value: Value, reference: str) -> None:
    if isinstance(setting.default, SclEnum):
        choices = type(setting.default)
        if value not in set(choices):
            raise InputError(f"{reference} must be one of {', '.join(choice.literal for choice in choices)}")
    elif isinstance(value, int | float) and not isinstance(setting.default, bool):
        slack = 1e-6 * abs(value)  # a limit that has been through FLOAT32 is still the limit
        if not (math.isfinite(value) and setting.low - slack <= value <= setting.high + slack):
            allowed = f"{setting.low:g} to {setting.high:g} {setting.unit}".strip()
            raise InputError(f"{reference} = {value:g} is out of range: use {allowed}")
