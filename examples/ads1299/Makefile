# `make` generates and verifies the filter, and links it for an emulated Cortex-M4.
# `make run` then plays frames.bin to it, as the ADS1299 would send it, and writes clean.bin.
FIRGEN ?= firgen
FLAGS = -mcpu=cortex-m4 -mthumb -std=c99 -O2 -Wall -Wextra -Werror -Ibuild
SOURCES = eeg.c emulated-board.c build/eeg_ads1299.c

.DELETE_ON_ERROR:
.PHONY: run

build/eeg.elf: $(SOURCES) board.h emulated-board.ld
	arm-none-eabi-gcc $(FLAGS) $(SOURCES) -nostartfiles -Temulated-board.ld -o $@

build/eeg_ads1299.c:
	$(FIRGEN) build eeg-ads1299 --out build

run: build/eeg.elf
	qemu-system-arm -M mps2-an386 -display none -semihosting -kernel $<
