"""A bounded queue in which lesser items cannot push out vital ones, such as trips."""

import heapq
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Generic, TypeVar

T = TypeVar("T")


class Backlog(Generic[T]):
    """A first-in, first-out queue. When it is full it drops its oldest lesser item.

    Only vital items that fill more than half of it make way, oldest first, so that the latest news always has room.
    It is not safe for several threads without a lock.
    """

    def __init__(self, size: int, is_vital: Callable[[T], bool]) -> None:
        self._size = size
        self._is_vital = is_vital
        self._vital: deque[tuple[int, T]] = deque()
        self._lesser: deque[tuple[int, T]] = deque()
        self.added = 0
        """How many items there have been, which is the number of the newest."""
        self.dropped = 0

    def __len__(self) -> int:
        return len(self._vital) + len(self._lesser)

    def __iter__(self) -> Iterator[T]:
        return (item for _, item in self.numbered())

    def numbered(self) -> Iterator[tuple[int, T]]:
        """The items with their numbers, oldest first."""
        return heapq.merge(self._vital, self._lesser)

    def append(self, item: T) -> None:
        self.added += 1
        (self._vital if self._is_vital(item) else self._lesser).append((self.added, item))
        if len(self) > self._size:
            self.dropped += 1
            (self._oldest() if len(self._vital) > self._size // 2 else self._lesser).popleft()

    def extend(self, items: Iterable[T]) -> None:
        for item in items:
            self.append(item)

    def popleft(self) -> T:
        return self._oldest().popleft()[1]

    def remove_through(self, number: int) -> None:
        """Remove the item with this number and all before it."""
        for items in self._vital, self._lesser:
            while items and items[0][0] <= number:
                items.popleft()

    def clear(self) -> None:
        self.remove_through(self.added)

    def _oldest(self) -> deque[tuple[int, T]]:
        if self._vital and (not self._lesser or self._vital[0][0] < self._lesser[0][0]):
            return self._vital
        return self._lesser
