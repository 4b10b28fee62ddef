/*
 * A finger-clip pulse sensor on an ATmega2560 at 16 MHz (Arduino Mega 2560).
 *
 *   A0  (PF0)  the amplified photodiode signal, 0 to 5 V
 *   D22 (PA0)  high while sampling: switches the probe's 660 nm LED
 *   USB        115200 baud, 8N1
 *
 * It takes the lines "start HZ" and "stop". While stopped it sends "#pulsegraph ready" once a
 * second, and while sampling one "$COUNTER,VALUE*CRC" line a sample. docs/sensors.md has the
 * wiring and the commands that build and load it.
 */

#define F_CPU 16000000UL
#define BAUD 115200UL
#define BAUD_TOL 3 /* per cent; 16 MHz gives 2.1, as it does in the board's USB bridge */

#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/sleep.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <util/crc16.h>
#include <util/setbaud.h>

#define TICKS_PER_SECOND (F_CPU / 8)
#define MIN_RATE 40  /* hertz; a period must fit the 16-bit timer */
#define MAX_RATE 600 /* hertz; a line of 17 bytes must fit a period */
#define IDLE_RATE 50 /* hertz; only paces the announcement */
#define QUEUE 64     /* a power of two */

struct sample {
    uint16_t counter, value;
};

/* Interrupts advance the heads, and the main loop the tails. */
static volatile struct sample samples[QUEUE];
static volatile uint8_t sample_head, sample_tail;
static volatile char received[QUEUE];
static volatile uint8_t received_head, received_tail;

static volatile bool sampling, announce;
static volatile uint16_t rate, counter, period, excess, carried;

/* Periods of two lengths alternate, so that any whole rate is as exact as the crystal. */
ISR(TIMER1_COMPA_vect)
{
    if (sampling) {
        ADCSRA |= _BV(ADSC);
    } else if (++counter == IDLE_RATE) {
        counter = 0;
        announce = true;
    }
    carried += excess;
    if (carried >= rate) {
        carried -= rate;
        OCR1A = period;
    } else {
        OCR1A = period - 1;
    }
}

/* A sample that finds the queue full is lost, and the counter shows the gap. */
ISR(ADC_vect)
{
    if (!sampling)
        return;
    uint8_t next = (sample_head + 1) % QUEUE;
    if (next != sample_tail) {
        samples[sample_head].counter = counter;
        samples[sample_head].value = ADC;
        sample_head = next;
    }
    counter++;
}

ISR(USART0_RX_vect)
{
    char c = UDR0;
    uint8_t next = (received_head + 1) % QUEUE;
    if (next != received_tail) {
        received[received_head] = c;
        received_head = next;
    }
}

static void send(const char *text)
{
    for (; *text; text++) {
        loop_until_bit_is_set(UCSR0A, UDRE0);
        UDR0 = *text;
    }
}

static void send_sample(uint16_t count, uint16_t value)
{
    char line[sizeof "$65535,65535*FFFF\n"] = "$";
    utoa(count, line + 1, 10);
    strcat(line, ",");
    utoa(value, line + strlen(line), 10);

    uint16_t crc = 0;
    char *end = line + 1;
    for (; *end; end++)
        crc = _crc_xmodem_update(crc, *end);
    *end++ = '*';
    for (int8_t shift = 12; shift >= 0; shift -= 4)
        *end++ = "0123456789ABCDEF"[(crc >> shift) & 15];
    *end++ = '\n';
    *end = '\0';
    send(line);
}

static void set_mode(bool sample, uint16_t hertz)
{
    cli();
    sampling = sample;
    announce = !sample;
    rate = hertz;
    period = TICKS_PER_SECOND / hertz;
    excess = TICKS_PER_SECOND % hertz;
    counter = carried = 0;
    sample_tail = sample_head;
    PORTA = sample ? _BV(PA0) : 0;
    TCCR1B = _BV(WGM12); /* halted; cleared at each match of OCR1A */
    TCNT1 = 0;
    OCR1A = period - 1;
    TIFR1 = _BV(OCF1A);
    TCCR1B |= _BV(CS11); /* F_CPU / 8 */
    sei();
}

static void obey(const char *command)
{
    if (strcmp(command, "stop") == 0) {
        set_mode(false, IDLE_RATE);
    } else if (strncmp(command, "start ", 6) == 0) {
        char *rest;
        unsigned long hertz = strtoul(command + 6, &rest, 10);
        if (*rest == '\0' && hertz >= MIN_RATE && hertz <= MAX_RATE)
            set_mode(true, hertz);
        else
            send("#pulsegraph error: the rate must be a whole number from 40 to 600 Hz\n");
    }
}

static void take(char c)
{
    static char command[32];
    static uint8_t length;
    if (c == '\n' || c == '\r') {
        command[length] = '\0';
        length = 0;
        obey(command);
    } else if (length < sizeof command - 1) {
        command[length++] = c;
    }
}

int main(void)
{
    DDRA = _BV(PA0);

    UBRR0 = UBRR_VALUE;
    UCSR0A = USE_2X ? _BV(U2X0) : 0;
    UCSR0C = _BV(UCSZ01) | _BV(UCSZ00);
    UCSR0B = _BV(RXEN0) | _BV(TXEN0) | _BV(RXCIE0);

    ADMUX = _BV(REFS0); /* A0 against the 5 V supply */
    DIDR0 = _BV(ADC0D);
    ADCSRA = _BV(ADEN) | _BV(ADIE) | _BV(ADPS2) | _BV(ADPS1) | _BV(ADPS0); /* 104 us a conversion */

    TIMSK1 = _BV(OCIE1A);
    set_sleep_mode(SLEEP_MODE_IDLE);
    set_mode(false, IDLE_RATE);

    for (;;) {
        if (received_tail != received_head) {
            char c = received[received_tail];
            received_tail = (received_tail + 1) % QUEUE;
            take(c);
        } else if (sample_tail != sample_head) {
            send_sample(samples[sample_tail].counter, samples[sample_tail].value);
            sample_tail = (sample_tail + 1) % QUEUE;
        } else if (announce) {
            announce = false;
            send("#pulsegraph ready\n");
        } else {
            sleep_mode(); /* work that arrives just before this waits one period at most */
        }
    }
}
