// A program around the generated receiver. On a board, a timer's interrupt would give it each count.
// Here the counts come from standard input, and the bits go to standard output.
#include <stdio.h>

#include "nanorx.h"

int main(void)
{
    nanorx_receiver_t receiver;
    unsigned molecules;

    if (nanorx_selftest() != 0) {
        puts("the self-test fails: this build does not decode as the model does");
        return 1;
    }
    puts("the self-test passes");

    nanorx_init(&receiver);
    while (scanf("%u", &molecules) == 1) {
        const int8_t bit = nanorx_read(&receiver, (nanorx_arrivals_t)molecules);

        if (bit != NANORX_NO_DECISION) {
            putchar('0' + bit);
        }
    }
    putchar('\n');

    if (receiver.overflows != 0) {
        puts("a count or a sum was too large for its word");
    }
    return 0;
}
