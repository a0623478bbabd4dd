#define _GNU_SOURCE
#include "replay_process.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

volatile sig_atomic_t interrupted;

static void interrupt(int signal_number) { interrupted = signal_number; }

void catch_interrupts(void)
{
    sigaction(SIGINT, &(struct sigaction){.sa_handler = interrupt}, NULL);
    sigaction(SIGTERM, &(struct sigaction){.sa_handler = interrupt}, NULL);
}

void fail(int code, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fputs("replay: error: ", stderr);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
    exit(code);
}

void *allocate(size_t count, size_t size)
{
    size_t bytes = count * size;
    int fits = bytes / (size_t)sysconf(_SC_PAGESIZE) < (size_t)sysconf(_SC_PHYS_PAGES);
    char *memory = fits ? calloc(bytes + 1, 1) : NULL;
    if (!memory)
        fail(EXIT_SYSTEM, "there is no room for %zu MiB. Play or export fewer --frames.", bytes >> 20);
    for (size_t at = 0; at < bytes; at += 4096)
        ((volatile char *)memory)[at] = 0;
    return memory;
}
