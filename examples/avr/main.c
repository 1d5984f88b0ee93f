// An MLDA receiver on an ATmega328P at 16 MHz.
//
// Timer 1 counts the detector's pulses on pin T1 (PD5, Arduino pin 5), with no help from the processor.
// Timer 2 ends a read every 2 ms. Each decision goes to the serial port as 0 or 1, at 250000 baud.
#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/sleep.h>

#include "nanorx.h"

static nanorx_receiver_t receiver;

ISR(TIMER2_COMPA_vect)
{
    // The timer is never cleared, so a pulse that comes during this interrupt is not lost.
    static uint16_t counted;
    const uint16_t total = TCNT1;
    const int8_t bit = nanorx_read(&receiver, (uint16_t)(total - counted));

    counted = total;
    if (bit != NANORX_NO_DECISION) {
        UDR0 = (uint8_t)('0' + bit);
    }
}

int main(void)
{
    nanorx_init(&receiver);

    UBRR0 = 3;
    UCSR0B = 1 << TXEN0;
    TCCR1B = 1 << CS12 | 1 << CS11 | 1 << CS10;  // clocked by rising edges on T1
    TCCR2A = 1 << WGM21;
    TCCR2B = 1 << CS22 | 1 << CS20;  // 16 MHz / 128 / 250
    OCR2A = 249;
    TIMSK2 = 1 << OCIE2A;

    sei();
    for (;;) {
        sleep_mode();
    }
}
