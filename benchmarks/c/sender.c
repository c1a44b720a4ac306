/* The merging units and the stopwatch: sender INTERFACE SCRIPT FRAMES SIZE RATE [LOG]
 *
 * SCRIPT holds one second of traffic: RATE bursts of FRAMES frames, each of SIZE octets. Burst n leaves n / RATE
 * seconds after the epoch, until SIGTERM. A late sender catches up and never skips.
 *
 * LOG gets the kernel's time stamps, in nanoseconds, both taken at this end of the wire:
 *   sent BURST TIME    the last frame of a burst leaves
 *   heard HEX TIME     a frame arrives
 */
#define _GNU_SOURCE
#include <signal.h>
#include <stdint.h>
#include <string.h>
#include <sys/prctl.h>
#include <time.h>

#include "packets.h"

#define SECOND 1000000000LL

static volatile sig_atomic_t stopping;

static void stop(int signal) { stopping = signal; }

static void *read_script(const char *path, size_t size) {
    FILE *file = fopen(path, "rb");
    void *script = malloc(size);
    require(file && script && fread(script, size, 1, file) == 1, path);
    fclose(file);
    return script;
}

/* The tap is read before a burst and never after it, so that nothing here competes with the answer. */
static void log_tap(int tap, FILE *log, int64_t first_burst, int frames) {
    static int64_t sent;
    for (;;) {
        uint8_t frame[2048];
        _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(struct timespec))];
        struct sockaddr_ll from;
        struct iovec part = {frame, sizeof frame};
        struct msghdr message = {&from, sizeof from, &part, 1, control, sizeof control, 0};
        ssize_t size = recvmsg(tap, &message, MSG_DONTWAIT);
        if (size < 0) return;
        if (from.sll_pkttype != PACKET_OUTGOING) {
            fputs("heard ", log);
            for (ssize_t at = 0; at < size; at++) fprintf(log, "%02x", frame[at]);
        } else if (from.sll_protocol == htons(SAMPLED_VALUES) && ++sent % frames == 0) {
            fprintf(log, "sent %lld", (long long)(first_burst + sent / frames - 1));
        } else {
            continue;
        }
        struct timespec stamp;
        memcpy(&stamp, CMSG_DATA(CMSG_FIRSTHDR(&message)), sizeof stamp);
        fprintf(log, " %lld\n", stamp.tv_sec * SECOND + stamp.tv_nsec);
    }
}

int main(int count, char **arguments) {
    require(count == 6 || count == 7, "usage: sender INTERFACE SCRIPT FRAMES SIZE RATE [LOG]");
    const int frames = atoi(arguments[3]), size = atoi(arguments[4]), rate = atoi(arguments[5]), on = 1;
    uint8_t *script = read_script(arguments[2], (size_t)rate * frames * size);
    int link = open_packets(arguments[1], 0), tap = -1;
    FILE *log = NULL;
    if (count == 7) {
        require((log = fopen(arguments[6], "w")) && !setvbuf(log, malloc(1 << 27), _IOFBF, 1 << 27), arguments[6]);
        tap = open_packets(arguments[1], ETH_P_ALL);
        require(!setsockopt(tap, SOL_SOCKET, SO_TIMESTAMPNS, &on, sizeof on), "time stamps");
    }
    struct iovec parts[frames];
    struct mmsghdr messages[frames];
    for (int n = 0; n < frames; n++) messages[n] = (struct mmsghdr){.msg_hdr = {.msg_iov = parts + n, .msg_iovlen = 1}};
    signal(SIGTERM, stop);
    prctl(PR_SET_PDEATHSIG, SIGTERM);

    struct timespec time;
    clock_gettime(CLOCK_REALTIME, &time);
    const int64_t first = (int64_t)time.tv_sec * rate + (int64_t)time.tv_nsec * rate / SECOND + 1;
    for (int64_t burst = first; !stopping; burst++) {
        time = (struct timespec){burst / rate, burst % rate * SECOND / rate};
        clock_nanosleep(CLOCK_REALTIME, TIMER_ABSTIME, &time, NULL);
        if (log) log_tap(tap, log, first, frames);
        for (int n = 0; n < frames; n++) parts[n] = (struct iovec){script + (burst % rate * frames + n) * size, size};
        require(sendmmsg(link, messages, frames, 0) == frames, "send");
    }
    return log && fclose(log);
}
