"""Which broker, and how to log in. No message here repeats the URL, which might hold a password."""

import re
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

from ied.models.errors import InputError

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_LONGEST_URL = 1000
_FORM = "--mqtt: write mqtt://[USER@]HOST[:PORT][/PREFIX], or mqtts:// for TLS"
_PREFIX = "--mqtt: the topic prefix must be printable text without +, #, ? or a leading $"


@dataclass(frozen=True)
class MqttOptions:
    """The broker and the login.

    `url` is mqtt[s]://[USER@]HOST[:PORT][/PREFIX], and its user beats `user`. The files are PEM.
    """

    url: str
    user: str | None = None
    password: str | None = field(default=None, repr=False)
    ca: Path | None = None
    """The authorities to trust. Without it, the system's are trusted."""
    certificate: Path | None = None
    key: Path | None = None


class Broker:
    """The options, checked and taken apart."""

    def __init__(self, options: MqttOptions) -> None:
        url = options.url.strip()
        if re.search(r":.*@", url.split("://", 1)[-1], re.DOTALL):
            raise InputError("--mqtt: take the password out of the URL; use --mqtt-password-file or IED_MQTT_PASSWORD")
        try:
            parts = urlsplit(url)
            self.host = (parts.hostname or "").encode("idna").decode()
            self.port = _PORTS[parts.scheme] if parts.port is None else parts.port
        except (ValueError, KeyError):
            raise InputError(_FORM) from None
        if parts.scheme not in _PORTS or not self.host or not self.port or len(url) > _LONGEST_URL:
            raise InputError(_FORM)
        self.prefix = unquote(parts.path).strip("/") or "ied"
        if re.search(r"[#?]", url) or re.search(r"^\$|[+#]", self.prefix) or not self.prefix.isprintable():
            raise InputError(_PREFIX)
        self.user = unquote(parts.username or "") or options.user
        self.password = options.password
        if self.password and not self.user:
            raise InputError("the MQTT password needs a user: write mqtt://USER@HOST, or set IED_MQTT_USER")
        if parts.scheme == "mqtt" and (options.ca or options.certificate or options.key):
            raise InputError("--mqtt: certificates need TLS; write mqtts://")
        self.tls = _tls_context(options) if parts.scheme == "mqtts" else None

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


class _TidySocket(ssl.SSLSocket):
    """A TLS socket that closes when its handshake fails.

    paho drops such a socket, and it would stay connected until the next garbage collection.
    """

    def do_handshake(self, block: bool = False) -> None:
        try:
            super().do_handshake(block)
        except OSError:
            self.close()
            raise


def _tls_context(options: MqttOptions) -> ssl.SSLContext:
    if bool(options.certificate) != bool(options.key):
        raise InputError("a client certificate needs both --mqtt-cert and --mqtt-key")
    for path in filter(None, (options.ca, options.certificate, options.key)):
        try:
            Path(path).open("rb").close()
        except OSError as error:
            raise InputError(f"cannot read this TLS file: {error.strerror}", path) from None
    try:
        context = ssl.create_default_context(cafile=options.ca)
    except ssl.SSLError:
        raise InputError("not a CA certificate; give a PEM file", options.ca) from None
    context.sslsocket_class = _TidySocket
    if options.certificate:
        try:
            context.load_cert_chain(options.certificate, options.key, password="")
        except ssl.SSLError:
            cause = f"not a PEM certificate whose key, without a passphrase, is {options.key}"
            raise InputError(cause, options.certificate) from None
    return context
