"""Checks of the options and the model before a start. The library fails on all of these without saying why."""

import errno
import socket
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from ied.models.data.tree import IedModel
from ied.models.errors import InputError
from ied.services.mms.contract import MAX_PASSWORD_BYTES, MOST_CLIENTS, MmsOptions, TlsOptions
from ied.services.mms.fitness import obstacles

_REMEDIES = {
    errno.EADDRINUSE: "the port is in use; stop what is using it, or choose another",
    errno.EACCES: "ports below 1024 need root or CAP_NET_BIND_SERVICE; choose a higher one, such as 10102",
    errno.EADDRNOTAVAIL: "that is not an address of this machine; give one that is, or 0.0.0.0 for all",
}


@contextmanager
def reserved(options: MmsOptions) -> Iterator[MmsOptions]:
    """The same options with a numeric address, a definite port and absolute paths.

    Meanwhile the kernel gives the port to no outgoing connection, which would keep a child from listening there.
    """
    if options.password == "":
        raise InputError("the MMS password is empty; give one, or leave the option out")
    if len((options.password or "").encode(errors="replace")) > MAX_PASSWORD_BYTES:
        raise InputError(f"the MMS password is over {MAX_PASSWORD_BYTES} bytes, which locks clients out; shorten it")
    if not (isinstance(options.max_clients, int) and 1 <= options.max_clients <= MOST_CLIENTS):
        raise InputError(f"cannot serve {options.max_clients!r} MMS clients; give a number from 1 to {MOST_CLIENTS}")
    with socket.socket() as holder:
        _bind(holder, options.host, options.port)
        host, port = holder.getsockname()
        yield replace(options, host=host, port=port, files=options.files and Path(options.files).resolve())


def check_model(model: IedModel) -> None:
    if obstacle := next(obstacles(model), None):
        raise InputError(f"cannot serve {obstacle.subject}: {obstacle.message}", line=obstacle.line)


def _bind(holder: socket.socket, host: str, port: int) -> None:
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        return holder.bind((host, port))
    except OverflowError:
        remedy = "a port is a number from 0 to 65535"
    except (socket.gaierror, TypeError, UnicodeError):
        remedy = "that is not an IPv4 address or a known host name"
    except OSError as error:
        remedy = _REMEDIES.get(error.errno or 0, str(error.strerror))
    raise InputError(f"cannot listen for MMS on {host}:{port}: {remedy}")


def check_tls(tls: TlsOptions | None) -> None:
    """Each child reads the files anew, so they may have changed since the last check."""
    if tls is None:
        return
    for path in filter(None, (tls.certificate, tls.key, tls.ca, tls.crl)):
        try:
            Path(path).open("rb").close()
        except OSError as error:
            raise InputError(f"cannot read this TLS file: {error.strerror}", path) from None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        context.load_verify_locations(tls.certificate)
    except ssl.SSLError:
        raise InputError("not a certificate; give a PEM file", tls.certificate) from None
    try:
        context.load_cert_chain(tls.certificate, tls.key, password="")
    except ssl.SSLError:
        raise InputError(f"not the private key of {tls.certificate} as PEM without a passphrase", tls.key) from None
