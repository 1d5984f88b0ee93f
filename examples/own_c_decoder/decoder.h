// A decoder built around the table from `nanorx lut --format c`.
#ifndef DECODER_H
#define DECODER_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    uint32_t sum;
    uint16_t history;  // past bits, the newest in bit 0
    uint8_t reads;     // taken in this slot
} decoder_t;

void decoder_start(decoder_t *decoder);
void decoder_resync(decoder_t *decoder);

// Returns true, and sets `bit`, if this read ends a slot.
bool decoder_feed(decoder_t *decoder, uint16_t molecules, bool *bit);

#endif
