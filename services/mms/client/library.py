"""The part of libiec61850 1.6.1 that the client uses: its MMS layer. Nothing checks these signatures."""

from collections.abc import Iterator
from typing import Any

from cffi import FFI

from ied.services.mms.wheel import LIBRARY_PATH

Pointer = Any


ffi: Any = FFI()
ffi.cdef("""
typedef void *P; typedef const char *S; typedef uint32_t U32; typedef uint64_t U64;
typedef struct Link { P data; struct Link *next; } Link;
typedef struct { S domain, item; int32_t index; S component; } Member;
void LinkedList_destroy(P); void LinkedList_destroyStatic(P); void MmsVariableAccessSpecification_destroy(P);

P MmsConnection_createNonThreaded(P); void MmsConnection_destroy(P); bool MmsConnection_tick(P);
void MmsConnection_setConnectTimeout(P, U32); void MmsConnection_setRequestTimeout(P, U32);
void MmsConnection_setConnectionStateChangedHandler(P, P, P); void MmsConnection_setInformationReportHandler(P, P, P);
void MmsConnection_connectAsync(P, int *, S, int); void MmsConnection_concludeAsync(P, int *, P, P);
void MmsConnection_close(P); P MmsConnection_getIsoConnectionParameters(P);
void IsoConnectionParameters_setAcseAuthenticationParameter(P, P);
P AcseAuthenticationParameter_create(void); void AcseAuthenticationParameter_destroy(P);
void AcseAuthenticationParameter_setAuthMechanism(P, int); void AcseAuthenticationParameter_setPassword(P, S);
void TLSConfiguration_setEventHandler(P, P, P);
extern P stderr; P fopen(S, S);
P TLSConfiguration_create(void); void TLSConfiguration_destroy(P); void TLSConfiguration_setMinTlsVersion(P, int);
void TLSConfiguration_setChainValidation(P, bool); void TLSConfiguration_setAllowOnlyKnownCertificates(P, bool);
bool TLSConfiguration_setOwnCertificateFromFile(P, S); bool TLSConfiguration_setOwnKeyFromFile(P, S, S);
bool TLSConfiguration_addCACertificateFromFile(P, S); bool TLSConfiguration_addCRLFromFile(P, S);

Link *MmsConnection_getDomainNames(P, int *); Link *MmsConnection_getDomainVariableNames(P, int *, S);
Link *MmsConnection_getDomainVariableListNames(P, int *, S); Link *MmsConnection_getDomainJournals(P, int *, S);
Link *MmsConnection_readNamedVariableListDirectory(P, int *, S, S, bool *);
P MmsConnection_getVariableAccessAttributes(P, int *, S, S);
P MmsConnection_readVariable(P, int *, S, S); int MmsConnection_writeVariable(P, int *, S, S, P);

int MmsVariableSpecification_getType(P); int MmsVariableSpecification_getSize(P); S MmsVariableSpecification_getName(P);
P MmsVariableSpecification_getChildSpecificationByIndex(P, int); void MmsVariableSpecification_destroy(P);
P MmsVariableSpecification_getArrayElementSpecification(P);

Link *MmsConnection_readJournalTimeRange(P, int *, S, S, P, P, bool *);
Link *MmsConnection_readJournalStartAfter(P, int *, S, S, P, P, bool *);
P MmsJournalEntry_getEntryID(P); P MmsJournalEntry_getOccurenceTime(P); Link *MmsJournalEntry_getJournalVariables(P);
S MmsJournalVariable_getTag(P); P MmsJournalVariable_getValue(P); void MmsJournalEntry_destroy(P);

bool MmsConnection_getFileDirectory(P, int *, S, S, P, P);
int32_t MmsConnection_fileOpen(P, int *, S, U32, U32 *, U64 *);
bool MmsConnection_fileRead(P, int *, int32_t, P, P); void MmsConnection_fileClose(P, int *, int32_t);

void MmsValue_delete(P); int MmsValue_getType(P); P MmsValue_getElement(P, int); U32 MmsValue_getArraySize(P);
bool MmsValue_getBoolean(P); int64_t MmsValue_toInt64(P); double MmsValue_toDouble(P); S MmsValue_toString(P);
int MmsValue_getBitStringSize(P); bool MmsValue_getBitStringBit(P, int); int MmsValue_getDataAccessError(P);
char *MmsValue_getOctetStringBuffer(P); uint16_t MmsValue_getOctetStringSize(P);
char *MmsValue_getUtcTimeBuffer(P); U64 MmsValue_getBinaryTimeAsUtcMs(P);
P MmsValue_decodeMmsData(S, int, int, int *);
""")
lib: Any = ffi.dlopen(str(LIBRARY_PATH), ffi.RTLD_NOW)
libc: Any = ffi.dlopen(None)
NULL = ffi.NULL


def text(pointer: Pointer) -> str:
    """A name from a server. It encodes back to the same octets, whatever they are."""
    return str(ffi.string(ffi.cast("S", pointer)).decode(errors="surrogateescape")) if pointer else ""


def octets(name: str) -> bytes:
    return name.encode(errors="surrogateescape")


def items(head: Pointer) -> Iterator[Pointer]:
    """The members of a LinkedList, whose head holds none."""
    link = head.next if head else NULL
    while link:
        yield link.data
        link = link.next
