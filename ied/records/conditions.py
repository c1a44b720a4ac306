"""What protection depends on besides samples: tap positions and active setting groups.

The recorder writes each as an analogue channel, and replay follows the channels of those names.
"""

import math
from collections.abc import Callable
from functools import partial

from ied.models.data.bindings import GooseSource
from ied.models.data.declaration import BLOCK_INPUT
from ied.models.data.inputs import Signal
from ied.models.data.quality import GOOD, INVALID
from ied.models.data.tree import LogicalDevice
from ied.models.protection.differential.zone import ZONE
from ied.relay.fast import FastNode
from ied.relay.relay import Relay
from ied.services.comtrade import Record

Change = tuple[float, Callable[[], None]]
"""Seconds from the first sample, and what to do then."""


def readers(relay: Relay) -> dict[str, Callable[[], float]]:
    """A function that reads each condition, by channel name. NaN is unknown."""
    taps = {name: relay.connect(zone.hosted.inputs["tap"][0]) for name, zone in _tapped(relay).items()}
    return {
        **{name: partial(_position, signal) for name, signal in taps.items() if isinstance(signal, Signal)},
        **{name: partial(_active_group, device) for name, device in _grouped(relay).items()},
    }


def follow(relay: Relay, record: Record) -> list[Change]:
    """The record's changes of tap and group. Call this before the start: zones then take their taps from these."""
    zones = _tapped(relay)
    devices = _grouped(relay)
    changes = []
    _release_blocks(relay)
    for channel in record.analog:
        apply: Callable[[float], None]
        if zone := zones.get(channel.name):
            slot = zone.records[0].inputs["tap"].index[0] = relay.fast.slots()
            apply = partial(_set_position, relay, slot)
        elif device := devices.get(channel.name):
            apply = partial(_activate, relay, device)
        else:
            continue
        before = None
        for time_s, value in zip(record.times_s.tolist(), channel.values.tolist(), strict=True):
            if (known := value if math.isfinite(value) else 0.0) != before:
                changes.append((time_s, partial(apply, known)))
            before = known
    return sorted(changes, key=lambda change: change[0])


def _release_blocks(relay: Relay) -> None:
    """Release the blocks that come by GOOSE. A record holds none, which is not the same as a lost publisher."""
    for node in relay.table.nodes:
        blocks = relay.fast.core.rows[node.row].blocks
        for position, binding in enumerate(node.hosted.inputs.get(BLOCK_INPUT.name, [])):
            if isinstance(binding.source, GooseSource):
                blocks.index[position] = relay.fast.slots()
                blocks.factor[position] = 1.0


def _tapped(relay: Relay) -> dict[str, FastNode]:
    zones = (node for node in relay.table.nodes if node.hosted.declaration is ZONE)
    return {f"{zone.reference}.TapPos": zone for zone in zones if zone.hosted.inputs["tap"]}


def _grouped(relay: Relay) -> dict[str, LogicalDevice]:
    return {f"{device.name}/LLN0.ActSG": device for device in relay.model.devices if device.setting_control}


def _position(signal: Signal) -> float:
    return float(signal.value) if signal.good else math.nan


def _active_group(device: LogicalDevice) -> float:
    assert device.setting_control
    return device.setting_control.active


def _set_position(relay: Relay, slot: int, position: float) -> None:
    entry = relay.fast.core.signals.table[slot]
    entry.value = position
    entry.quality = GOOD if position else INVALID


def _activate(relay: Relay, device: LogicalDevice, group: float) -> None:
    if group and group != _active_group(device):
        relay.activate(device, round(group))
