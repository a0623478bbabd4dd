/* The timed loop, by the rules of dfrc-sim stress. It neither allocates nor prints, unless designs are asked for. */
#ifndef REPLAY_PLAY_H
#define REPLAY_PLAY_H

#include <stdio.h>

#include "replay_options.h"
#include "replay_recording.h"

enum { SKIPPED = -1 };
/* The bits of dfrc_sim's Cause. */
enum {
    COLD_START = 1 << 0,
    SWITCH = 1 << 3,
    ARRIVAL = 1 << 4,
    DEPARTURE = 1 << 5,
    MASK_CHANGE = 1 << 6,
    HARDWARE_CHANGE = 1 << 7,
    PREEMPTION = 1 << 8,
    PAGE_FAULT = 1 << 9,
    LATE_WAKE = 1 << 11,
    SOUNDING = 1 << 13
};

typedef struct {
    int64_t scenario_frame, status, deadline_ns, missed, wake_ns, compute_ns, iterations, users, causes;
    int64_t stage_ns[DFRC_STAGES];
    double power_w;
} sample;

/* The modelled clock plays every frame of the run. The wall clock starts at the first that had a step. */
int64_t first_played(const recording *from, const options *asked);
/* Returns how many frames were played, which is fewer than asked after Ctrl-C. */
int64_t play(const recording *from, const options *asked, sample *samples, FILE *designs);

#endif
