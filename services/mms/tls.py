"""The library's TLS configuration, which is the same for the server and the client."""

import os
from typing import Any

from ied.models.errors import InputError
from ied.services.mms.contract import TlsOptions

_TLS_1_2 = 6


def create_configuration(ffi: Any, lib: Any, options: TlsOptions) -> Any:
    """One that trusts any peer whose certificate `options.ca` has signed. The caller destroys it."""
    configuration = lib.TLSConfiguration_create()
    lib.TLSConfiguration_setMinTlsVersion(configuration, _TLS_1_2)
    lib.TLSConfiguration_setChainValidation(configuration, True)
    lib.TLSConfiguration_setAllowOnlyKnownCertificates(configuration, False)
    for path, what, load, *more in (
        (options.certificate, "certificate", lib.TLSConfiguration_setOwnCertificateFromFile),
        (options.key, "private key without a passphrase", lib.TLSConfiguration_setOwnKeyFromFile, ffi.NULL),
        (options.ca, "CA certificate", lib.TLSConfiguration_addCACertificateFromFile),
        (options.crl, "revocation list", lib.TLSConfiguration_addCRLFromFile),
    ):
        if path is not None and not load(configuration, os.fsencode(path), *more):
            lib.TLSConfiguration_destroy(configuration)
            cause = f"not a {what}; give a PEM file made with RSA or ECDSA"
            raise InputError(cause if os.access(path, os.R_OK) else "cannot read this TLS file", path)
    return configuration
