# `make` builds the program and runs it in simavr. `make build/main.hex` gives the file to flash.
CFLAGS = -mmcu=atmega328p -std=c99 -Os -Wall -Wextra -Werror -Ibuild

simulate: build/main.elf
	python3 simulate.py

build/nanorx.c: design.toml
	nanorx firmware design.toml --out build --target avr

build/main.elf: main.c build/nanorx.c
	avr-gcc $(CFLAGS) -o $@ $^

build/main.hex: build/main.elf
	avr-objcopy -O ihex $< $@

.PHONY: simulate
