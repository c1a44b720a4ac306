"""A lab's events in bounded memory."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import overload

from ied.lab.station import StatusEvent


class RecentEvents(Sequence[StatusEvent]):
    """The newest events. The length counts forgotten ones too, so `events[seen:]` still gives what has come since.

    Slices and iteration leave the forgotten ones out.
    """

    def __init__(self, most: int | None) -> None:
        self._kept: deque[StatusEvent] = deque(maxlen=most)
        self._count = 0

    def extend(self, events: Iterable[StatusEvent]) -> None:
        for event in events:
            self._kept.append(event)
            self._count += 1

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[StatusEvent]:
        return iter(self._kept)

    @overload
    def __getitem__(self, index: int) -> StatusEvent: ...

    @overload
    def __getitem__(self, index: slice) -> list[StatusEvent]: ...

    def __getitem__(self, index: int | slice) -> StatusEvent | list[StatusEvent]:
        numbers = range(self._count)
        forgotten = self._count - len(self._kept)
        if isinstance(index, slice):
            return [self._kept[number - forgotten] for number in numbers[index] if number >= forgotten]
        return self._kept[numbers[index] - self._count]
