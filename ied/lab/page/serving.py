"""A lab with its HTTP port."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import TypeVar

from ied.lab.names import Names
from ied.lab.page.request_queue import RequestQueue
from ied.lab.page.routes import router_of
from ied.lab.probes import Probes
from ied.lab.station import Plantside
from ied.services.web.access import Access
from ied.services.web.site import Site

_Lab = TypeVar("_Lab", bound=Plantside)


@contextmanager
def with_page(
    opened: AbstractContextManager[_Lab],
    request_queue: RequestQueue,
    names: Names,
    endpoint: tuple[str, int],
    access: Access,
    say: Callable[[str], object],
) -> Iterator[tuple[_Lab, Callable[[], None]]]:
    """The started station, and what to call as it moves on. The port answers from before the start."""
    site = Site("Station", "station/index.html", access, lambda: [router_of(request_queue)])
    with Probes(*endpoint, names, site) as probes:
        say(f"HTTP on {endpoint[0]}:{probes.port}")
        say(f"Station page: {access.link(endpoint[0], probes.port)}")
        with opened as station:

            def look() -> None:
                request_queue.look(station)
                probes.look(station)

            try:
                look()
                yield station, look
            finally:
                request_queue.end()
                probes.end()
