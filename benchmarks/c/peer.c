/* Subscriber, threshold and publisher with libiec61850's own receiving thread: peer INTERFACE
 *
 * It subscribes to the streams APPID - 1 and APPID, and publishes true and the deciding smpCnt. The wheel that holds
 * the library has no headers, hence these declarations of its version 1.6.1.
 */
#include <stdbool.h>
#include <unistd.h>

#include "decision.h"

typedef void *Handle;
typedef struct {
    uint8_t priority;
    uint16_t vlan, appid;
    uint8_t destination[6];
} Address;

Handle SVReceiver_create(void), SVSubscriber_create(const uint8_t *, uint16_t);
void SVReceiver_setInterfaceId(Handle, const char *), SVReceiver_addSubscriber(Handle, Handle), SVReceiver_start(Handle);
void SVSubscriber_setListener(Handle, void (*)(Handle, void *, Handle), void *);
int32_t SVSubscriber_ASDU_getINT32(Handle, int);
uint16_t SVSubscriber_ASDU_getSmpCnt(Handle);
Handle GoosePublisher_create(Address *, const char *);
void GoosePublisher_setGoCbRef(Handle, char *), GoosePublisher_setDataSetRef(Handle, char *);
void GoosePublisher_setConfRev(Handle, uint32_t), GoosePublisher_setTimeAllowedToLive(Handle, uint32_t);
uint64_t GoosePublisher_increaseStNum(Handle);
int GoosePublisher_publish(Handle, Handle);
Handle LinkedList_create(void), MmsValue_newBoolean(bool), MmsValue_newUnsignedFromUint32(uint32_t);
void LinkedList_add(Handle, void *), MmsValue_setUint32(Handle, uint32_t);

static Handle publisher, data_set, sample_count;

static void take_sample(Handle subscriber, void *unused, Handle asdu) {
    if (decides(SVSubscriber_ASDU_getINT32(asdu, 0))) {
        MmsValue_setUint32(sample_count, SVSubscriber_ASDU_getSmpCnt(asdu));
        GoosePublisher_increaseStNum(publisher);
        GoosePublisher_publish(publisher, data_set);
    }
}

int main(int count, char **arguments) {
    Address address = {4, 0, 0x8001, {0x01, 0x0C, 0xCD, 0x01, 0x00, 0x01}};
    if (count != 2 || !(publisher = GoosePublisher_create(&address, arguments[1]))) return 1;
    GoosePublisher_setGoCbRef(publisher, "PEER/LLN0$GO$gcbTrip");
    GoosePublisher_setDataSetRef(publisher, "PEER/LLN0$dsTrip");
    GoosePublisher_setConfRev(publisher, 1);
    GoosePublisher_setTimeAllowedToLive(publisher, 100);
    data_set = LinkedList_create();
    LinkedList_add(data_set, MmsValue_newBoolean(true));
    LinkedList_add(data_set, sample_count = MmsValue_newUnsignedFromUint32(0));

    Handle receiver = SVReceiver_create(), faulted = SVSubscriber_create(NULL, APPID);
    SVReceiver_setInterfaceId(receiver, arguments[1]);
    SVSubscriber_setListener(faulted, take_sample, NULL);
    SVReceiver_addSubscriber(receiver, SVSubscriber_create(NULL, APPID - 1));
    SVReceiver_addSubscriber(receiver, faulted);
    SVReceiver_start(receiver);
    pause();
}
