/* The clock, the operating system's settings, and a record of the machine. */
#ifndef REPLAY_HOST_H
#define REPLAY_HOST_H

#include <stdint.h>
#include <stdio.h>

#include "replay_options.h"

typedef struct {
    int64_t preemptions, page_faults;
} counters;

int64_t now_ns(void *unused);
void wait_until(int64_t time_ns, int busy);
counters read_counters(void);
void prepare_host(const options *asked);
void write_host(FILE *file); /* the JSON members "settings" and "machine" */

#endif
