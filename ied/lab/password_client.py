"""An MMS client that gives a password.

open61850 has no such option, so the authentication fields of ISO 8650 are added to the request that it encodes. That
takes some of its private helpers, which is safe because its version is pinned.
"""

from collections.abc import Sequence

from open61850 import ber, mms
from open61850.mms import association
from open61850.mms.client import _recv_with_timeout
from open61850.mms.transport import IsoConnection

_WAY_TO_AARQ = (0x31, 0xA2, 0x61, 0x30, 0xA0, 0x60)
"""The tags of CP-type, normal-mode-parameters, user-data, PDV-list, single-ASN1-type and AARQ-apdu."""
_AUTHENTICATION_REQUIRED = ber.encode_tlv(0x8A, b"\x07\x80")
_PASSWORD_MECHANISM = ber.encode_tlv(0x8B, ber.encode_oid((2, 2, 3, 1)))
_CALLING_AUTHENTICATION_VALUE = 0xAC
_CHARSTRING = 0x80
_SESSION_USER_DATA = 0xC1


def connect(host: str, port: int, password: str | None, timeout_s: float) -> mms.MmsClient:
    """Connect as `MmsClient.connect` does, which raises MmsError or OSError."""
    if password is None:
        return mms.MmsClient.connect(host, port, timeout=timeout_s)
    connection = IsoConnection.connect(host, port, timeout=timeout_s)
    try:
        connection.send(_association_request(password))
        response = _recv_with_timeout(connection, timeout_s)
        if response is None:
            raise ConnectionError("it closed the connection; check the password")
        accepted = association.decode_association_response(response)
    except BaseException:
        connection.close()
        raise
    client = mms.MmsClient(connection, request_timeout=timeout_s, association=accepted)
    client._start()
    return client


def _association_request(password: str) -> bytes:
    value = ber.encode_tlv(_CALLING_AUTHENTICATION_VALUE, ber.encode_tlv(_CHARSTRING, password.encode()))
    kind, parameters = association._parse_spdu(association.association_request())
    fields = _AUTHENTICATION_REQUIRED + _PASSWORD_MECHANISM + value
    parameters[_SESSION_USER_DATA] = _with_fields(parameters[_SESSION_USER_DATA], _WAY_TO_AARQ, fields)
    return association._spdu(kind, b"".join(association._session_parameter(*each) for each in parameters.items()))


def _with_fields(content: bytes, way: Sequence[int], fields: bytes) -> bytes:
    """`content` with `fields` before the last member of the element that the tags in `way` lead to."""
    members = []
    for member in ber.iter_tlvs(content):
        value = member.value
        if way and member.tag == way[0]:
            value = _with_fields(value, way[1:], fields)
        members.append(ber.encode_tlv(member.tag, value))
    if not way:
        members.insert(-1, fields)
    return b"".join(members)
