/* The command line. */
#ifndef REPLAY_OPTIONS_H
#define REPLAY_OPTIONS_H

#include <stdint.h>

typedef struct {
    const char *out, *observations, *designs;
    int64_t frames; /* 0 for those recorded */
    int modelled, paced, busy_wait, calibrate, lock_memory;
    int pin, realtime_priority;         /* -1 for none */
    double budget_us;                   /* 0 for the recorded deadlines */
    double max_miss_rate, min_feasible; /* negative if not given */
    double duration_s;
} options;

options parse_options(int count, char **words);

#endif
