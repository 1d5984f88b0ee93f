// Connects decoder.c to `nanorx firmware --sources`, which supplies nanorx_adapter.h.
#include "decoder.h"
#include "nanorx_adapter.h"

NANORX_ADAPTER_STATE(decoder_t)

void nanorx_adapter_init(void *state)
{
    decoder_start(state);
}

int nanorx_adapter_read(void *state, const uint32_t *arrivals)
{
    bool bit;

    return decoder_feed(state, (uint16_t)arrivals[0], &bit) ? bit : -1;
}

void nanorx_adapter_reset(void *state)
{
    decoder_start(state);
}

void nanorx_adapter_align(void *state)
{
    decoder_resync(state);
}
