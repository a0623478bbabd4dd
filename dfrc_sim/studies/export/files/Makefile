# Builds replay and example. Name another compiler as in: make CC=aarch64-linux-gnu-gcc
TARGET := {{ target }}
HERE := $(shell uname -m)

ifeq ($(origin CC),default)
ifneq ($(HERE),$(TARGET))
CC := $(TARGET)-linux-gnu-gcc
endif
endif

CFLAGS ?= -O2 -Wall -Wextra
# Built elsewhere, a program takes its C library along, so that it runs on any board and under qemu.
ifneq ($(HERE),$(TARGET))
LDFLAGS ?= -static
endif

LIBRARY := libdfrc_station.a
PARTS := calibrate designs feedback host options output play process recording result station
REPLAY := replay.c $(PARTS:%=replay_%.c)

all: replay example

replay: $(REPLAY) $(PARTS:%=replay_%.h) dfrc_station.h $(LIBRARY) | check-compiler
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $(REPLAY) $(LIBRARY) -lm

example: example.c dfrc_station.h $(LIBRARY) | check-compiler
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ example.c $(LIBRARY) -lm

check-compiler:
	@$(CC) -dM -E - </dev/null 2>/dev/null | grep -q __$(TARGET)__ || { \
	    echo "$(CC) is no compiler for $(TARGET) on this machine. Try: make CC=$(TARGET)-linux-gnu-gcc" >&2; \
	    exit 2; }

clean:
	rm -f replay example

.PHONY: all check-compiler clean
