"""The part of libiec61850 that the server uses.

cffi checks none of this, so pyproject.toml pins the wheel, and tests/services/mms/test_library.py vets a new one.
"""

from collections.abc import Callable
from typing import Any

from cffi import FFI

from ied.services.mms.fitness import CONSTRAINTS
from ied.services.mms.wheel import LIBRARY_PATH

Pointer = Any

ffi: Any = FFI()
ffi.cdef("""
typedef void *P; typedef const char *S; typedef uint8_t U8; typedef uint16_t U16;
typedef uint32_t U32; typedef uint64_t U64;

typedef struct {
    int modelType; char *name; P parent, sibling, firstChild;
    int elementCount, arrayIndex, fc, type; U8 triggers; P mmsValue; U32 sAddr;
} DataAttribute;

P IedModel_create(S); P LogicalDevice_create(S, P); P LogicalNode_create(S, P);
P DataObject_create(S, P, int); P DataAttribute_create(S, P, int, int, U8, int, U32);
void DataAttribute_setValue(P, P); P ModelNode_getChildWithIdx(P, int);
typedef struct { char *device, *name; int count; P members, sibling; } DataSet;
typedef struct DataSetEntry {
    char *device; bool ownsDevice; char *name; int index; char *component; P value; struct DataSetEntry *sibling;
} DataSetEntry;
DataSet *DataSet_create(S, P); DataSetEntry *DataSetEntry_create(P, S, int, S);
void ReportControlBlock_setPreconfiguredClient(P, U8, const char *);
int16_t ReportControlBlock_getResvTms(P); P ReportControlBlock_getOwner(P);
/* Private: no function gives the members of a client's data set, or the name of a domain. */
typedef struct { P unused[10]; struct { P unused[6]; DataSet *dataSet; } *running; } ReportControlBlock;
typedef struct {
    P parent, name, svId, dataSet; U8 optFlds, smpMod; U16 smpRate; U32 confRev; P address; bool isUnicast; int noASDU;
} SVControlBlock;
P ReportControlBlock_create(S, P, S, bool, S, U32, U8, U8, U32, U32);
P SettingGroupControlBlock_create(P, U8, U8);
P GSEControlBlock_create(S, P, S, S, U32, bool, int, int); void GSEControlBlock_addPhyComAddress(P, P);
SVControlBlock *SVControlBlock_create(S, P, S, S, U32, U8, U16, U8, bool); void SVControlBlock_addPhyComAddress(P, P);
P PhyComAddress_create(U8, U16, U16, const char *);
P Log_create(S, P); P LogControlBlock_create(S, P, S, S, U8, U32, bool, bool);

P IedServerConfig_create(void); void IedServerConfig_setEdition(P, U8);
void IedServerConfig_enableFileService(P, bool); void IedServerConfig_setFileServiceBasePath(P, S);
void IedServerConfig_enableDynamicDataSetService(P, bool); void IedServerConfig_enableLogService(P, bool);
void IedServerConfig_enableOwnerForRCB(P, bool); void IedServerConfig_enableResvTmsForBRCB(P, bool);
void IedServerConfig_enableResvTmsForSGCB(P, bool); void IedServerConfig_useIntegratedGoosePublisher(P, bool);
void IedServerConfig_setMaxAssociationSpecificDataSets(P, int); void IedServerConfig_setMaxDataSetEntries(P, int);
void IedServerConfig_setMaxDomainSpecificDataSets(P, int);
void IedServerConfig_setReportBufferSize(P, int); void IedServerConfig_setReportBufferSizeForURCBs(P, int);

P IedServer_createWithConfig(P, P, P); void IedServer_setLocalIpAddress(P, S);
void IedServer_setServerIdentity(P, S, S, S); void IedServer_setTimeQuality(P, bool, bool, bool, int);
void IedServer_startThreadless(P, int); bool IedServer_addAccessPoint(P, S, int, P);
void IedServer_processIncomingData(P); void IedServer_performPeriodicTasks(P);
int IedServer_getNumberOfOpenConnections(P);
void IedServer_lockDataModel(P); void IedServer_unlockDataModel(P);
P IedServer_getAttributeValue(P, P); P IedServer_getFunctionalConstrainedData(P, P, int);
void IedServer_updateAttributeValue(P, P, P); void IedServer_updateCtlModel(P, P, int);

void IedServer_setWriteAccessPolicy(P, int, int);
void IedServer_handleWriteAccess(P, P, P, P);
void IedServer_setControlBlockAccessHandler(P, P, P);
void IedServer_setActiveSettingGroupChangedHandler(P, P, P, P);
void IedServer_setEditSettingGroupChangedHandler(P, P, P, P);
void IedServer_setEditSettingGroupConfirmationHandler(P, P, P, P);
void IedServer_changeActiveSettingGroup(P, P, U8); U8 IedServer_getActiveSettingGroup(P, P);

void IedServer_setPerformCheckHandler(P, P, P, P); void IedServer_setWaitForExecutionHandler(P, P, P, P);
void IedServer_setControlHandler(P, P, P, P); void IedServer_setSelectStateChangedHandler(P, P, P, P);
void ControlAction_setAddCause(P, int); bool ControlAction_isSelect(P); U64 ControlAction_getControlTime(P);
int ControlAction_getOrCat(P); U8 *ControlAction_getOrIdent(P, int *); int ControlAction_getCtlNum(P);
P ControlAction_getClientConnection(P);
bool ControlAction_getInterlockCheck(P); bool ControlAction_getSynchroCheck(P);

void IedServer_setRCBEventHandler(P, P, P); S ReportControlBlock_getName(P); P ReportControlBlock_getParent(P);
char *ReportControlBlock_getDataSet(P); char *ReportControlBlock_getRptID(P); U32 ReportControlBlock_getConfRev(P);
U32 ReportControlBlock_getTrgOps(P); U32 ReportControlBlock_getOptFlds(P); U32 ReportControlBlock_getBufTm(P);
U32 ReportControlBlock_getIntgPd(P); P ReportControlBlock_getEntryId(P);
P MmsValue_newOctetString(int, int); void Memory_free(P);
typedef struct { char *name; } MmsDomain;

typedef struct Link { P data; struct Link *next; } Link;

/* The first fields of five private structures. No function lists the GoCBs or enables just one of them,
   none installs many write handlers in reasonable time, and none lets CnfEdit or GoEna fail. */
typedef int (*OnWrite)(P, P, S, int, S, P, P);
typedef struct { P unused[6]; OnWrite writeHandler; } MmsServer;
typedef struct { P unused; bool enabled; P alsoUnused[4], values; } MmsGooseControlBlock;
S MmsGooseControlBlock_getName(P); P MmsGooseControlBlock_getLogicalNode(P); bool MmsGooseControlBlock_getGoEna(P);
typedef struct { P unused[7], values; } MmsStreamControlBlock;
typedef struct {
    P unused[7]; Link *gooseBlocks; P gap[3]; Link *streamBlocks; P rest[3]; Link *writeHandlers;
} MmsMapping;
typedef struct { P unused[4]; MmsMapping *mapping; } IedServer;
void IedServer_enableGoosePublishing(P); void IedServer_setGoCBHandler(P, P, P);

/* The start of asn1c's descriptor of a type. */
typedef struct { int code; size_t consumed; } Asn1Result;
typedef Asn1Result (*Asn1Decoder)(P, P, P, S, size_t, int);
typedef struct { S name, xmlTag; P release, print, check; Asn1Decoder decode; } Asn1Type;

typedef bool (*OnLogEntry)(P, U64, U64, bool);
typedef bool (*OnLogData)(P, S, const char *, int, U8, bool);
typedef struct {
    P data; int maxEntries; P addEntry, addEntryData, getEntries, getEntriesAfter, getOldestAndNewest, destroy;
} LogStorage;
void IedServer_setLogStorage(P, S, P);

P TcpServerSocket_create(S, int); void ServerSocket_listen(P); P ServerSocket_accept(P); void Socket_destroy(P);
void Handleset_addSocket(P, P); int Handleset_waitReady(P, unsigned int); void Thread_sleep(int);

void IedServer_setConnectionIndicationHandler(P, P, P);
S ClientConnection_getPeerAddress(P); P ClientConnection_getSecurityToken(P);
P IedServer_getMmsServer(P); void MmsServer_installFileAccessHandler(P, P, P);
void IedServer_setAuthenticator(P, P, P); int AcseAuthenticationParameter_getAuthMechanism(P);
char *AcseAuthenticationParameter_getPassword(P); int AcseAuthenticationParameter_getPasswordLength(P);
void TLSConfiguration_destroy(P);
void TLSConfiguration_setEventHandler(P, P, P); char *TLSConnection_getPeerAddress(P, char *);
P TLSConfiguration_create(void); void TLSConfiguration_setMinTlsVersion(P, int);
void TLSConfiguration_setChainValidation(P, bool); void TLSConfiguration_setAllowOnlyKnownCertificates(P, bool);
bool TLSConfiguration_setOwnCertificateFromFile(P, S); bool TLSConfiguration_setOwnKeyFromFile(P, S, S);
bool TLSConfiguration_addCACertificateFromFile(P, S); bool TLSConfiguration_addCRLFromFile(P, S);

P MmsValue_newBoolean(bool); P MmsValue_newIntegerFromInt32(int32_t); P MmsValue_newUnsignedFromUint32(U32);
P MmsValue_clone(P); void MmsValue_delete(P); bool MmsValue_equals(P, P); bool MmsValue_update(P, P);
int MmsValue_encodeMmsData(P, P, int, bool); int MmsValue_getBitStringSize(P);
int MmsValue_getType(P); P MmsValue_getElement(P, int); U32 MmsValue_getArraySize(P);
bool MmsValue_getBoolean(P); void MmsValue_setBoolean(P, bool);
int64_t MmsValue_toInt64(P); void MmsValue_setInt32(P, int32_t); void MmsValue_setInt64(P, int64_t);
void MmsValue_setUint32(P, U32);
double MmsValue_toDouble(P); void MmsValue_setFloat(P, float); void MmsValue_setDouble(P, double);
S MmsValue_toString(P); void MmsValue_setVisibleString(P, S); void MmsValue_setMmsString(P, S);
char *MmsValue_getOctetStringBuffer(P); U16 MmsValue_getOctetStringSize(P);
void MmsValue_setOctetString(P, const char *, int);
U32 MmsValue_getBitStringAsInteger(P); void MmsValue_setBitStringFromInteger(P, U32);
U32 MmsValue_getBitStringAsIntegerBigEndian(P); void MmsValue_setBitStringFromIntegerBigEndian(P, U32);
char *MmsValue_getUtcTimeBuffer(P); void MmsValue_setUtcTimeByBuffer(P, const char *);
U64 MmsValue_getBinaryTimeAsUtcMs(P); void MmsValue_setBinaryTime(P, U64);
U64 MmsValue_getUtcTimeInMs(P); P MmsValue_setUtcTimeMsEx(P, U64, U8); U64 Hal_getTimeInMs(void);
""")
lib: Any = ffi.dlopen(str(LIBRARY_PATH), ffi.RTLD_NOW)
NULL = ffi.NULL

FC = {name: number for number, name in enumerate(CONSTRAINTS)}

_kept: list[Pointer] = []


def keep(pointer: Pointer) -> Pointer:
    """Keep a pointer alive for as long as the process lives, since the library holds on to what it is given."""
    _kept.append(pointer)
    return pointer


def callback(signature: str, function: Callable[..., Any], refusal: object = None) -> Pointer:
    """A C function that answers `refusal` if the Python one raises."""
    return keep(ffi.callback(signature, function, error=refusal))


def handle(item: object) -> Pointer:
    """A callback's parameter, for `ffi.from_handle`."""
    return keep(ffi.new_handle(item))


def text(pointer: Pointer) -> str:
    return str(ffi.string(pointer).decode(errors="replace")) if pointer else ""
