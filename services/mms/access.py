"""Who may connect, and which files they may see."""

import hashlib
import hmac
import os
from functools import cache
from pathlib import Path

from ied.models.errors import InputError
from ied.services.mms.contract import TlsOptions
from ied.services.mms.library import NULL, Pointer, callback, ffi, lib

_TLS_1_2 = 6
_PASSWORD = 1
_LIST = 0
_OPEN = 1
_FILE_ALLOWED = 0
_FILE_DENIED = 96
_LONGEST_NAME = 255
_LONGEST_PATH = 511


@cache
def tls_configuration(options: TlsOptions) -> Pointer:
    """The one configuration that all access points share."""
    configuration = lib.TLSConfiguration_create()
    lib.TLSConfiguration_setMinTlsVersion(configuration, _TLS_1_2)
    lib.TLSConfiguration_setChainValidation(configuration, True)
    lib.TLSConfiguration_setAllowOnlyKnownCertificates(configuration, False)
    for path, what, load, *more in (
        (options.certificate, "certificate", lib.TLSConfiguration_setOwnCertificateFromFile),
        (options.key, "private key", lib.TLSConfiguration_setOwnKeyFromFile, NULL),
        (options.ca, "CA certificate", lib.TLSConfiguration_addCACertificateFromFile),
        (options.crl, "revocation list", lib.TLSConfiguration_addCRLFromFile),
    ):
        if path is not None and not load(configuration, os.fsencode(path), *more):
            raise InputError(f"not a {what} that the MMS server can use; give a PEM file made with RSA or ECDSA", path)
    return configuration


def admit_clients(server: Pointer, password: str | None) -> None:
    """Install the authenticator. Each client that associates gets a security token, which means no more than that."""
    expected = hashlib.sha256((password or "").encode()).digest()  # so that not even the length shows in the timing

    def authenticate(_: Pointer, offer: Pointer, token: Pointer, _application: Pointer) -> bool:
        is_admitted = password is None or has_password(offer)
        token[0] = server if is_admitted else NULL
        return is_admitted

    def has_password(offer: Pointer) -> bool:
        if not offer or lib.AcseAuthenticationParameter_getAuthMechanism(offer) != _PASSWORD:
            return False
        size = lib.AcseAuthenticationParameter_getPasswordLength(offer)
        given = ffi.unpack(lib.AcseAuthenticationParameter_getPassword(offer), size) if size > 0 else b""
        return hmac.compare_digest(hashlib.sha256(given).digest(), expected)

    lib.IedServer_setAuthenticator(server, callback("bool(P, P, P *, P)", authenticate, False), NULL)


def guard_files(server: Pointer, directory: Path | None) -> None:
    """Allow listing and reading of files only, and nothing that resolves to outside the directory."""

    def allow(_: Pointer, _client: Pointer, service: int, name: Pointer, _other: Pointer) -> int:
        if directory is None or service not in (_LIST, _OPEN):
            return _FILE_DENIED
        root = directory.resolve()
        path = Path(os.path.realpath(root / os.fsdecode(ffi.string(name) if name else b"").lstrip("/")))
        special = service == _OPEN and os.path.lexists(path) and not path.is_file()
        if special or not path.is_relative_to(root) or (service == _LIST and not _is_listable(path, root)):
            return _FILE_DENIED
        return _FILE_ALLOWED

    handler = callback("int(P, P, int, S, S)", allow, _FILE_DENIED)
    lib.MmsServer_installFileAccessHandler(lib.IedServer_getMmsServer(server), handler, NULL)


def _is_listable(directory: Path, root: Path) -> bool:
    """Whether the library can safely list a directory.

    It follows links, cuts long names, and writes outside its buffer when it then finds no file.
    """
    for parent, directories, files in os.walk(directory):
        for entry in (Path(parent, name) for name in (*directories, *files)):
            too_long = len(bytes(entry)) > _LONGEST_PATH or len(bytes(entry)) - len(bytes(root)) > _LONGEST_NAME
            if too_long or (entry.is_symlink() and not entry.is_file()):
                return False
    return True
