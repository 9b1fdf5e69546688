/* What eeg.c needs of a board. */
#ifndef BOARD_H_INCLUDED
#define BOARD_H_INCLUDED

#include <stdint.h>

/* Starts the ADC, and a circular DMA from it. `filled` is called from the DMA's interrupt with each
 * half of the buffer, while the other half fills.
 */
void board_start(uint8_t *buffer, uint32_t size, void (*filled)(const uint8_t *half));

/* Sends `count` samples to the radio, the card or the display. It must not wait for long. */
void board_send(const int32_t *samples, uint32_t count);

#endif
