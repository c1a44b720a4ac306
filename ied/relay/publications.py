"""GOOSE control blocks: which loop publishes each, and which are enabled."""

from collections.abc import Callable

from ied.models.data.blocks import GooseControl
from ied.models.data.tree import IedModel
from ied.realtime.engine import Engine
from ied.relay.fast import FastTable


class Publications:
    def __init__(self, fast: Engine, slow: Engine) -> None:
        self._fast = fast
        self._slow = slow
        self._unusable: set[GooseControl] = set()
        self._disabled: set[GooseControl] = set()
        """By a client."""

    def start(self, model: IedModel, table: FastTable, mac_of: Callable[[GooseControl], bytes]) -> None:
        """The fast loop takes every block with a member that a fast node computes."""
        blocks = [block for device in model.devices for block in device.goose]
        urgent = [block for block in blocks if block.data_set and table.own.keys() & set(block.data_set.leaves())]
        self._fast.publish(urgent, table.own, mac_of)
        self._slow.publish([block for block in blocks if block not in urgent], {}, mac_of)
        self._unusable = {
            block
            for engine in (self._fast, self._slow)
            for block, publisher in zip(engine.published, engine.core.publishers, strict=False)
            if not publisher.usable
        }

    def enable(self, block: GooseControl, enabled: bool) -> None:
        if block in self._unusable:
            raise PermissionError(f"{block.reference} has no address or data set, or does not fit a frame")
        (self._fast if block in self._fast.published else self._slow).enable(block, enabled)
        (self._disabled.discard if enabled else self._disabled.add)(block)

    def is_enabled(self, block: GooseControl) -> bool:
        return block not in self._disabled and block not in self._unusable

    @property
    def trouble(self) -> str:
        stopped = sorted(each.reference for each in self._disabled)
        return f"a client has disabled {', '.join(stopped)}" if stopped else ""
