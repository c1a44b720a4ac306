/* What the sender and the floor share. */
#include <arpa/inet.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>

#define SAMPLED_VALUES 0x88BA

static void require(int condition, const char *what) {
    if (!condition) {
        perror(what);
        exit(1);
    }
}

/* With protocol 0 it only sends. */
static int open_packets(const char *interface, int protocol) {
    const int room = 4 << 20, packets = socket(AF_PACKET, SOCK_RAW, 0);
    struct sockaddr_ll address = {AF_PACKET, htons(protocol), if_nametoindex(interface)};
    require(packets >= 0 && !bind(packets, (struct sockaddr *)&address, sizeof address), interface);
    require(!setsockopt(packets, SOL_SOCKET, SO_RCVBUFFORCE, &room, sizeof room), "buffer");
    return packets;
}
