#include "decoder.h"

#include "nanorx_table.h"

#define MOST_MOLECULES ((1ul << NANORX_COUNTER_BITS) - 1)

void decoder_start(decoder_t *decoder)
{
    decoder->history = 0;
    decoder_resync(decoder);
}

void decoder_resync(decoder_t *decoder)
{
    decoder->sum = 0;
    decoder->reads = 0;
}

bool decoder_feed(decoder_t *decoder, uint16_t molecules, bool *bit)
{
    const uint32_t count = molecules > MOST_MOLECULES ? MOST_MOLECULES : molecules;

    decoder->sum += count * nanorx_weights[decoder->history][decoder->reads];
    if (++decoder->reads < NANORX_READS) {
        return false;
    }
    *bit = decoder->sum > nanorx_thresholds[decoder->history];
    decoder->history = (uint16_t)((decoder->history << 1 | *bit) & (NANORX_STATES - 1));
    decoder_resync(decoder);
    return true;
}
