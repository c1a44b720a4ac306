"""TLS for the client."""

import os
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ied.models.errors import InputError
from ied.services.mms.client.library import NULL, Pointer, lib, libc
from ied.services.mms.contract import TlsOptions

_TLS_1_2 = 6
_DESCRIPTORS = "/proc/self/fd"


def tls_configuration(options: TlsOptions) -> Pointer:
    """One that trusts any server whose certificate `options.ca` has signed. The caller destroys it."""
    configuration = lib.TLSConfiguration_create()
    lib.TLSConfiguration_setMinTlsVersion(configuration, _TLS_1_2)
    lib.TLSConfiguration_setChainValidation(configuration, True)
    lib.TLSConfiguration_setAllowOnlyKnownCertificates(configuration, False)
    for path, what, load, *more in (
        (options.certificate, "certificate", lib.TLSConfiguration_setOwnCertificateFromFile),
        (options.key, "private key without a passphrase", lib.TLSConfiguration_setOwnKeyFromFile, NULL),
        (options.ca, "CA certificate", lib.TLSConfiguration_addCACertificateFromFile),
        (options.crl, "revocation list", lib.TLSConfiguration_addCRLFromFile),
    ):
        if path is not None and not load(configuration, os.fsencode(path), *more):
            lib.TLSConfiguration_destroy(configuration)
            cause = f"not a {what}; give a PEM file made with RSA or ECDSA"
            raise InputError(cause if os.access(path, os.R_OK) else "cannot read this TLS file", path)
    return configuration


class _Silence:
    """Turns C's `stderr` stream away while any handshake lasts. Python's `sys.stderr` does not go through it.

    The library was built to print each certificate that it checks, and has no switch for that.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._handshakes = 0
        self._nowhere = self._stderr = NULL

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._handshakes:
                self._nowhere = self._nowhere or libc.fopen(os.fsencode(os.devnull), b"we")
                self._stderr = libc.stderr
                libc.stderr = self._nowhere or self._stderr
            self._handshakes += 1
        try:
            yield
        finally:
            with self._lock:
                self._handshakes -= 1
                if not self._handshakes:
                    libc.stderr = self._stderr


quiet_handshake = _Silence()


def open_sockets() -> set[tuple[int, str]]:
    """The descriptor and identity of each socket of this process."""
    sockets = set()
    with suppress(OSError):
        for name in os.listdir(_DESCRIPTORS):  # noqa: PTH208
            with suppress(OSError):
                sockets.add((int(name), os.readlink(f"{_DESCRIPTORS}/{name}")))  # noqa: PTH115
    return {each for each in sockets if each[1].startswith("socket:")}


def end_handshake(sockets: set[tuple[int, str]], peer: tuple[str, int]) -> None:
    """Shut down whichever of these leads to the peer.

    The library's handshake has no time limit and spins while a server is silent, and nothing gives out its socket.
    """
    for descriptor, _ in sockets & open_sockets():
        with suppress(OSError), socket.fromfd(descriptor, socket.AF_INET, socket.SOCK_STREAM) as duplicate:
            if duplicate.getpeername() == peer:
                duplicate.shutdown(socket.SHUT_RDWR)
