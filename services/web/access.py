"""Who may read and write over HTTP. It needs none of the slow imports that serving does."""

import hmac
import re
import secrets
from collections.abc import Iterable
from dataclasses import dataclass, field

from ied.models.errors import InputError

_TOKEN = re.compile(r"[A-Za-z0-9._~+/=-]{1,256}")
_HOST = re.compile(r"[A-Za-z0-9*_.-]{1,254}")


@dataclass(frozen=True)
class Access:
    token: str | None = field(default=None, repr=False)
    """The bearer token. Without one, nothing that needs it can be done."""
    is_made_up: bool = False
    """Whether the token was generated, so that nobody knows it until they are given the link."""
    read_only: bool = False
    private: bool = False
    """Whether reads need the token too."""
    hosts: tuple[str, ...] = ()
    """Further names of this server, under which it can be read without the token."""

    @classmethod
    def of(
        cls, token: str | None, *, read_only: bool = False, private: bool = False, hosts: Iterable[str] = ()
    ) -> "Access":
        """The access for these options.

        Without a token it makes one up, unless that would put into the log what opens a private port.
        """
        if token is not None and not _TOKEN.fullmatch(token):
            raise InputError("--http-token: use up to 256 letters, digits and - . _ ~ + / =, without spaces")
        names = _host_names(hosts)
        if token is None and not (read_only or private):
            return cls(secrets.token_urlsafe(18), is_made_up=True, hosts=names)
        return cls(token, False, read_only, private, names)

    def admits(self, authorization: bytes) -> bool:
        scheme, _, given = authorization.partition(b" ")
        if self.token is None or scheme.lower() != b"bearer":
            return False
        return hmac.compare_digest(given.strip(), self.token.encode())

    def link(self, host: str, port: int) -> str:
        """The link for the log, which therefore holds no token that the user chose."""
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        address = f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
        return f"{address}#token={self.token}" if self.is_made_up else address


def _host_names(entries: Iterable[str]) -> tuple[str, ...]:
    """The host names in the entries. An entry may hold several, as one from a variable does."""
    names = tuple(name for entry in entries for name in re.findall(r"[^\s,;]+", entry))
    for name in names:
        if not _HOST.fullmatch(name):
            raise InputError(f"--http-host {name}: give a name without scheme or port, such as t1.lab.example.org")
    return names
