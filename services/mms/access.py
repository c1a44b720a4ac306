"""Who may connect."""

import hashlib
import hmac
import os
from functools import cache

from ied.models.errors import InputError
from ied.services.mms.contract import TlsOptions
from ied.services.mms.library import NULL, Pointer, callback, ffi, lib

_TLS_1_2 = 6
_PASSWORD = 1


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
