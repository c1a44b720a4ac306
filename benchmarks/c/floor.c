/* The least that any receiver does: floor INTERFACE COUNT_AT CURRENT_AT POLLS < GOOSE
 *
 * It decodes nothing, but reads smpCnt and one current at the offsets given. It answers with the frame on its standard
 * input, whose last two octets it replaces with that smpCnt. If POLLS is 1, it does not sleep while a fault is under way.
 */
#include <errno.h>
#include <string.h>

#include "decision.h"
#include "packets.h"

int main(int count, char **arguments) {
    require(count == 5, "usage: floor INTERFACE COUNT_AT CURRENT_AT POLLS < GOOSE");
    const int link = open_packets(arguments[1], SAMPLED_VALUES);
    const int count_at = atoi(arguments[2]), current_at = atoi(arguments[3]), polls = atoi(arguments[4]);
    uint8_t frame[2048], trip[2048];
    const size_t size = fread(trip, 1, sizeof trip, stdin);
    for (;;) {
        if (recv(link, frame, sizeof frame, polls && run ? MSG_DONTWAIT : 0) < 0) {
            require(errno == EAGAIN, "receive");
            continue;
        }
        uint32_t current;
        memcpy(&current, frame + current_at, sizeof current);
        if ((frame[14] << 8 | frame[15]) == APPID && decides(ntohl(current))) {
            memcpy(trip + size - 2, frame + count_at, 2);
            send(link, trip, size, 0);
        }
    }
}
