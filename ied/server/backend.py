"""What MMS clients may ask of a relay."""

import asyncio
from collections.abc import Callable

from ied.models.data.attributes import Attribute, DataObject, Value
from ied.models.data.blocks import GooseControl
from ied.models.data.commands import Command, Refused
from ied.models.data.tree import LogicalDevice
from ied.relay.relay import Relay


class Backend:
    """A relay as the MMS server's backend. `now` gives the relay with its time brought up to date."""

    def __init__(self, now: Callable[[], Relay]) -> None:
        self._now = now

    def writable(self, leaf: Attribute) -> bool:
        return self._now().settings.is_writable(leaf)

    def write(self, values: dict[Attribute, Value]) -> None:
        self._now().write(values)

    def validate(self, leaf: Attribute, value: Value) -> None:
        self._now().settings.validate(leaf, value)

    def check_group(self, device: LogicalDevice, group: int, values: dict[Attribute, Value]) -> None:
        """Raise what `confirm` would.

        A full disk shows here too, so that the client keeps its edit and can confirm it again.
        """
        relay = self._now()
        relay.settings.check(values, group)
        relay.persistence.prove_writable()

    def confirm(self, device: LogicalDevice, group: int, values: dict[Attribute, Value]) -> None:
        self._now().write(values, group)

    def activate(self, device: LogicalDevice, group: int) -> None:
        self._now().activate(device, group)

    def enable_goose(self, block: GooseControl, enabled: bool) -> None:
        self._now().enable_goose(block, enabled)

    def goose_enabled(self, block: GooseControl) -> bool:
        return self._now().goose_enabled(block)

    def check(self, control: DataObject, command: Command) -> None:
        self._now().controls.action(control, command)

    def operate(self, control: DataObject, command: Command) -> asyncio.Future[None]:
        future: asyncio.Future[None] = asyncio.get_running_loop().create_future()

        def ended(refusal: Refused | None) -> None:
            if future.done():
                return
            if refusal:
                future.set_exception(refusal)
            else:
                future.set_result(None)

        self._now().operate(control, command, ended)
        return future
