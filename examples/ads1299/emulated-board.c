/* board.h for QEMU's MPS2 AN386, which has no ADC. A timer's interrupt stands in for the DMA's, and
 * files on the host for the ADC and the display. Replace this file for a real board.
 */
#include "board.h"

#define SYSTICK ((volatile uint32_t *)0xE000E010u) /* control, and then the reload value */
#define TICK_CYCLES 5000u                          /* far sooner than 4 ms, to finish quickly */

/* Requests and values of Arm's semihosting. */
enum { OPEN = 1, WRITE = 5, READ = 6, EXIT = 0x18 };
enum { TO_READ = 1, TO_WRITE = 5, FINISHED = 0x20026, FAILED = 0x20023 };

static uint32_t source, sink, half_size, next_half;
static uint8_t *dma_buffer;
static void (*on_filled)(const uint8_t *half);

static uint32_t ask_host(uint32_t request, uint32_t argument)
{
    register uint32_t r0 __asm__("r0") = request;
    register uint32_t r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
    return r0;
}

static uint32_t on_file(uint32_t request, uint32_t first, uint32_t second, uint32_t third)
{
    const uint32_t arguments[] = {first, second, third};
    return ask_host(request, (uint32_t)arguments);
}

static void fail(void)
{
    ask_host(EXIT, FAILED);
}

static void on_tick(void)
{
    uint8_t *half = &dma_buffer[next_half * half_size];
    if (on_file(READ, source, (uint32_t)half, half_size) != 0u) {
        ask_host(EXIT, FINISHED);
    }
    next_half ^= 1u;
    on_filled(half);
}

void board_start(uint8_t *buffer, uint32_t size, void (*filled)(const uint8_t *half))
{
    static const char input[] = "frames.bin", output[] = "clean.bin";
    source = on_file(OPEN, (uint32_t)input, TO_READ, sizeof input - 1u);
    sink = on_file(OPEN, (uint32_t)output, TO_WRITE, sizeof output - 1u);
    if ((source == UINT32_MAX) || (sink == UINT32_MAX)) {
        fail();
    }
    dma_buffer = buffer;
    half_size = size / 2u;
    on_filled = filled;
    __asm__ volatile("" ::: "memory"); /* the interrupt must find all of that stored */
    SYSTICK[1] = TICK_CYCLES;
    SYSTICK[0] = 7u; /* count the core's cycles, and interrupt */
}

void board_send(const int32_t *samples, uint32_t count)
{
    on_file(WRITE, sink, (uint32_t)samples, count * sizeof *samples);
}

/* QEMU loads the variables and clears the rest of RAM, so reset leads straight to main. */
extern uint32_t stack_top[];
int main(void);

__attribute__((used, section(".vectors"))) static const struct {
    uint32_t *stack;
    int (*reset)(void);
    void (*faults[13])(void), (*systick)(void);
} vectors = {stack_top, main, {fail, fail}, on_tick};
