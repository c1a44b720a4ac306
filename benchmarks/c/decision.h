/* The whole protection of the floor and the peer. The benchmark defines APPID, THRESHOLD and CONFIRMING. */
#include <stdint.h>

static int run;

/* True for the one sample that completes a run of CONFIRMING above the threshold. */
static inline int decides(int32_t current) {
    run = current > THRESHOLD ? run + 1 : 0;
    return run == CONFIRMING;
}
