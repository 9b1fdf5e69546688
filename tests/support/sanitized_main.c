/* Filters standard input call by call. The state and each buffer are allocated at their exact
 * size, so that the address sanitizer sees any access past them.
 */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define FRAME (CHANNELS * sizeof(SAMPLE))

uint32_t harness_state_size(void);
void harness_reset(void *state);
void harness_prime(void *state, const void *frame);
uint32_t harness_run(void *state, const void *input, void *output, const uint32_t *calls, uint32_t count);

/* With an argument, the input starts with a frame to prime with. */
int main(int words, char **word)
{
    uint32_t call[2];
    size_t skew = 0, done = 0;
    void *state = malloc(harness_state_size());
    SAMPLE level[CHANNELS];

    (void)word;
    memset(state, 0x5a, harness_state_size());
    if (words > 1 && fread(level, FRAME, 1, stdin) == 1) {
        harness_prime(state, level);
    } else {
        harness_reset(state);
    }
    while (fread(call, sizeof call, 1, stdin) == 1) {
        const size_t before = (done + DECIMATION - 1) / DECIMATION;
        const size_t due = (done + call[0] + DECIMATION - 1) / DECIMATION - before;
        /* Every other call gets buffers that are aligned to their type only. */
        SAMPLE *in = malloc(call[0] * FRAME + skew * sizeof(SAMPLE));
        SAMPLE *out = malloc((call[1] == 1 ? call[0] : due) * FRAME + skew * sizeof(SAMPLE));
        if (fread(in + skew, FRAME, call[0], stdin) != call[0]) {
            return 1;
        }
        fwrite(out + skew, FRAME, harness_run(state, in + skew, out + skew, call, 1), stdout);
        free(in);
        free(out);
        skew = !skew;
        done += call[0];
    }
    free(state);
    return 0;
}
