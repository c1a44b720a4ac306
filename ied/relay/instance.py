"""What the host needs of a running node, fast or slow."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

from ied.models.data.commands import Action, Command
from ied.models.data.declaration import Field, Output, output_parts
from ied.models.data.enums import Behaviour, Health
from ied.relay.binding import Hosted
from ied.relay.points import Point, Points


class Instance(ABC):
    def __init__(self, hosted: Hosted, points: Points) -> None:
        self.hosted, self.reference = hosted, hosted.reference
        self.behaviour = Behaviour.ON
        self.has_news = True
        """Its `condition` may have changed. Whoever reads that clears this."""
        self.points: dict[str, list[Point | None]] = {
            output.name: [points.get(f"{hosted.reference}.{part}") for part in output_parts(output)]
            for output in hosted.declaration.outputs
        }
        """By field. None where the SCL file leaves an output out."""

    def kept(self) -> Iterator[tuple[Field[Output], Point]]:
        for output in self.hosted.declaration.outputs:
            if output.spec.retained and (point := self.points[output.name][0]):
                yield output, point

    def initial(self, output: Field[Output]) -> Any:
        """From `--set`, the store or the SCL file, or else the declaration."""
        point = self.points[output.name][0]
        value = point.leaf.value if point and point.leaf.configured else output.spec.default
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
        """With the reason, unless all is well."""
