"""The lines of a station file that would subscribe to a sender. Empty where a station file cannot say it."""

import json

from pydantic import ValidationError

from ied.scl.station.description import GooseInput, SampledValues
from ied.services import goose, sv
from ied.services.ethernet import mac_text
from ied.services.goose.message import Data

_EXAMPLE_INPUT = "PROT/PDIF1.block"


def stream_line(message: sv.Message, rate_hz: int | None) -> str:
    channels, spare = divmod(len(message.samples[0].data), 8)
    keys: dict[str, object] = {"svid": message.sv_id, **_address(message), "size": channels}
    if message.vlan:
        keys["vlan"] = message.vlan
    if rate_hz:
        keys["profile"] = f"{rate_hz}x{len(message.samples)}"
    try:
        SampledValues.model_validate(keys)
    except ValidationError:
        return ""
    return "" if spare else f"sv = {{{', '.join(_pairs(keys))}}}"


def input_table(message: goose.Message) -> str:
    device, standard, _ = message.reference.partition("/LLN0$GO$")
    if not (standard and message.data_set.startswith(f"{device}/LLN0$")):
        return ""  # the relay would listen for the standard spelling, which is not what is sent
    members = [_kind(value) for value in message.values]
    keys = {"gocb_ref": message.reference, "dat_set": message.data_set, **_address(message), "members": members}
    if message.go_id:
        keys["go_id"] = message.go_id
    try:
        GooseInput.model_validate({**keys, "bind": {_EXAMPLE_INPUT: 1}})
    except ValidationError:
        return ""
    if not _stamps_follow_values(members):
        return ""
    hint = f'# bind = {{"{_EXAMPLE_INPUT}" = 1}}  # name the input that each member feeds'
    return "\n".join(["[[transformer.input]]", *_pairs(keys), hint])


def _address(message: goose.Message | sv.Message) -> dict[str, object]:
    return {"appid": message.appid, "mac": mac_text(message.mac), "conf_rev": message.conf_rev}


def _pairs(keys: dict[str, object]) -> list[str]:
    """The keys as TOML. Validation has left printable ASCII only, which JSON and TOML quote alike."""
    return [f"{key} = {f'0x{value:04X}' if key == 'appid' else json.dumps(value)}" for key, value in keys.items()]


def _kind(value: Data) -> str:
    if isinstance(value, goose.BitString):
        return {2: "dbpos", 13: "q"}.get(len(value.bits), "")
    return "t" if isinstance(value, goose.Timestamp) else type(value).__name__


def _stamps_follow_values(members: list[str]) -> bool:
    taken = {"q", "t"}
    for kind in members:
        if kind in taken:
            return False
        taken = taken | {kind} if kind in ("q", "t") else set()
    return True
