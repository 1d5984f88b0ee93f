// Runs a sketch for an Arduino Uno in simavr, plays a log into its pins, and shows its serial output.
//
//     cc -O2 -I/usr/include/simavr -o play play.c -lsimavr
//     ./play SKETCH.elf [READINGS [OUTPUTS]] < LOG
//
// Each line of LOG is "SECONDS PIN VALUE", in order of time: "0.25 A0 512" or "0.3 D2 1". A pin keeps its
// value until its next line, and the run ends at the last. READINGS gets the clock cycle of each ADC reading.
// The pin S0 is the serial input, and its value a byte. OUTPUTS gets each change of D2 to D7, as a line like LOG's.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <avr_adc.h>
#include <avr_ioport.h>
#include <avr_uart.h>
#include <sim_avr.h>
#include <sim_elf.h>

enum { CLOCK_HZ = 16000000, MILLIVOLTS_IN_STEP = 5, HIGHEST_READING = 1023 };

static avr_t *avr;
static FILE *serial, *readings, *outputs;
static int has_ended;

static void fail(const char *message)
{
    fprintf(stderr, "play: %s\n", message);
    exit(2);
}

static void set_pin(char port, unsigned pin, unsigned value)
{
    static avr_ioport_external_t driven = {.name = 'D'};
    if (port == 'S') {
        avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_INPUT), value);
        return;
    }
    if (port == 'A') {
        avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, pin), value * MILLIVOLTS_IN_STEP);
        return;
    }
    // Without this, the chip's pull-up would win.
    driven.mask |= 1 << pin;
    driven.value = (driven.value & ~(1 << pin)) | (value != 0) << pin;
    avr_ioctl(avr, AVR_IOCTL_IOPORT_SET_EXTERNAL('D'), &driven);
    avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ('D'), pin), value != 0);
}

// Sets the pin that is due, and returns the cycle of the next line.
static avr_cycle_count_t play_line(avr_t *chip, avr_cycle_count_t now, void *unused)
{
    double seconds;
    static char port;
    static unsigned pin, value;
    do {
        if (port) set_pin(port, pin, value);
        int fields = scanf("%lf %c%u %u", &seconds, &port, &pin, &value);
        if (fields == EOF) {
            has_ended = 1;
            return 0;
        }
        if (fields != 4 || !(seconds >= 0) || !strchr("ADS", port) || pin > 7 || value > HIGHEST_READING)
            fail("a line of the log is not like \"0.25 A0 512\", with a value from 0 to 1023");
    } while ((avr_cycle_count_t)(seconds * CLOCK_HZ) <= now);
    return seconds * CLOCK_HZ;
}

static void show_byte(avr_irq_t *irq, uint32_t byte, void *unused) { fputc(byte, serial); }

static void note_reading(avr_irq_t *irq, uint32_t mux, void *unused)
{
    fprintf(readings, "%llu\n", (unsigned long long)avr->cycle);
}

static void note_output(avr_irq_t *irq, uint32_t value, void *unused)
{
    fprintf(outputs, "%.7f D%u %u\n", (double)avr->cycle / CLOCK_HZ, irq->irq, value & 1);
}

// simavr's own would sleep in real time.
static void skip_sleep(avr_t *chip, avr_cycle_count_t cycles) {}

int main(int count, char **arguments)
{
    static elf_firmware_t sketch;
    if (count < 2 || count > 4) fail("give SKETCH.elf [READINGS [OUTPUTS]] < LOG");
    // simavr prints its own messages on standard output.
    serial = fdopen(dup(STDOUT_FILENO), "w");
    dup2(STDERR_FILENO, STDOUT_FILENO);
    if (elf_read_firmware(arguments[1], &sketch)) fail("cannot read the sketch");

    avr = avr_make_mcu_by_name("atmega328p");
    avr_init(avr);
    avr_load_firmware(avr, &sketch);
    avr->frequency = CLOCK_HZ;
    avr->vcc = avr->avcc = avr->aref = HIGHEST_READING * MILLIVOLTS_IN_STEP;
    avr->sleep = skip_sleep;

    uint32_t no_flags = 0;
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_flags);
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUTPUT), show_byte, NULL);
    if (count >= 3) {
        if (!(readings = fopen(arguments[2], "w"))) fail("cannot write the readings");
        avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_OUT_TRIGGER), note_reading, NULL);
    }
    if (count == 4) {
        if (!(outputs = fopen(arguments[3], "w"))) fail("cannot write the outputs");
        for (int pin = 2; pin < 8; pin++)
            avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ('D'), pin), note_output, NULL);
    }

    avr_cycle_timer_register(avr, 1, play_line, NULL);
    while (!has_ended) {
        int state = avr_run(avr);
        if (state == cpu_Done || state == cpu_Crashed) fail("the sketch stopped");
    }
    return 0;
}
