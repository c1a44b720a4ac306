"""The guard against DNS rebinding: which names in a Host header are known to mean this server.

A foreign web page can point a name of its own at this server, and the browser then lets it read the answers. It needs
a name in the public DNS for that, so addresses are safe, and so are names that only a local network can give out.
"""

import asyncio
import socket
from collections.abc import Sequence
from fnmatch import fnmatchcase
from functools import cache
from ipaddress import ip_address
from urllib.parse import urlsplit

_LOOPBACK_NAMES = ("localhost", "*.localhost")
_PRIVATE_NAMES = ("*.local", "*.internal", "*.home.arpa", "*.svc")
"""Names that nobody can register: those of mDNS and cluster.local, Docker's host, home routers, and Kubernetes."""


class KnownHosts:
    """This server's names.

    `named` holds the user's, in which * stands for any text. `is_local` means a loopback address.
    """

    def __init__(self, named: Sequence[str], is_local: bool) -> None:
        self._own = socket.gethostname().lower()
        self._is_local = is_local
        self._patterns = [*_LOOPBACK_NAMES, self._own, *(each.lower().removesuffix(".") for each in named)]
        if not is_local:
            self._patterns += _PRIVATE_NAMES

    async def include(self, header: str) -> bool:
        """Whether the Host header names this server. A client that sends none is no browser."""
        try:
            name = urlsplit(f"//{header}").hostname or "localhost"
        except ValueError:
            return False
        is_service_name = "." not in name and not self._is_local
        if is_service_name or _is_address(name):
            return True
        name = name.removesuffix(".")
        if any(fnmatchcase(name, each) for each in self._patterns):
            return True
        return name.startswith(f"{self._own}.") and name == await asyncio.to_thread(_own_full_name)


@cache
def _own_full_name() -> str:
    """This host's full name.

    Finding it may wait for a name server, so it is looked up only when a client seems to use it.
    """
    return socket.getfqdn().lower()


def _is_address(name: str) -> bool:
    try:
        ip_address(name)
    except ValueError:
        return False
    return True
