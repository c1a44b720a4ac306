"""What the host needs of a running node, fast or slow."""

from abc import ABC, abstractmethod
from typing import Any

from ied.models.data.commands import Action, Command
from ied.models.data.declaration import Field, Output, output_parts
from ied.models.data.enums import Behaviour, Health
from ied.relay.binding import Hosted
from ied.relay.points import Point, Points


class Instance(ABC):
    def __init__(self, hosted: Hosted, points: Points) -> None:
        self.hosted = hosted
        self.reference = hosted.reference
        self.behaviour = Behaviour.ON
        self.has_news = True
        """Its `condition` may have changed. Whoever reads that clears this."""
        self.points: dict[str, list[Point | None]] = {
            output.name: [points.get(f"{hosted.reference}.{part}") for part in output_parts(output)]
            for output in hosted.declaration.outputs
        }
        """By field. None where the SCL file leaves an output out."""

    def initial(self, output: Field[Output]) -> Any:
        """An output's first value: from `--set`, the store or the SCL file, or else the declaration."""
        point = self.points[output.name][0]
        value = output.spec.default
        if point and point.leaf.configured:
            value = point.leaf.value
        return output.type(0 if value is None else value)

    @abstractmethod
    def configure(self, settings: Any) -> None: ...

    @abstractmethod
    def behave(self, behaviour: Behaviour) -> None: ...

    @abstractmethod
    def action(self, output: Field[Output], command: Command) -> Action: ...

    @property
    @abstractmethod
    def condition(self) -> tuple[Health, str]:
        """The node's health, with the reason, unless all is well."""
