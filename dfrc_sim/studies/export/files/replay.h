/* What the parts of replay share. replay needs Linux; the library does not. */
#ifndef REPLAY_H
#define REPLAY_H

#define _GNU_SOURCE
#include <signal.h>
#include <stdio.h>

#include "dfrc_station.h"

enum { EXIT_LIMIT = 1, EXIT_INPUT = 2, EXIT_SYSTEM = 3, EXIT_INTERRUPTED = 130 };

/* ---- replay.c: the command line ---- */

typedef struct {
    const char *out, *observations, *designs;
    int64_t frames; /* 0 for those recorded */
    int modelled, paced, busy_wait, calibrate, lock_memory;
    int pin, realtime_priority;         /* -1 for none */
    double budget_us;                   /* 0 for the recorded deadlines */
    double max_miss_rate, min_feasible; /* negative if not given */
    double duration_s;
} options;

extern volatile sig_atomic_t interrupted;

_Noreturn void fail(int code, const char *format, ...) __attribute__((format(printf, 2, 3)));
void *allocate(size_t count, size_t size); /* zeroed, with every page touched */

/* ---- replay_recording.c: recorded observations, as dfrc_sim/studies/export/recordings.py writes them ---- */

/* A frame's rows of each table end at these counts, and begin where those of the frame before end. */
typedef struct {
    int64_t soundings, reports, cues, detections, demand, truth;
} row_ends;

typedef struct {
    int64_t time_ns, deadline_ns;
    int64_t stepped;     /* 0 if the simulated station had no step in this frame */
    int64_t new_demand;  /* 1 if the frame's demand rows, even none, replace those before */
    int64_t hardware;    /* the row of flags that came in this frame, or -1 */
    int64_t status;      /* of the simulated design */
    double power_w;      /* of the simulated design */
    double budget_s;     /* that the simulated step planned for */
    double time_factor;  /* the simulation's slowdown and jitter */
    row_ends ends;
} recorded_frame;

typedef struct {
    int64_t antennas, rf_chains, frame_ns, frames;
    int64_t report_lag; /* frames from a step until its users' reports are in */
    double reserve, noise_w, report_step_db;
    const dfrc_config *config;
    const recorded_frame *frame;
    const dfrc_sounding *soundings;
    const dfrc_complex *channels;
    const dfrc_report *reports;
    const dfrc_cue *cues;
    const dfrc_detection *detections;
    const dfrc_demand *demand;
    const uint8_t *hardware; /* rows of antennas + rf_chains flags */
    const int64_t *true_ids; /* the users present when a frame's design is due on air */
    const float *true_channels; /* a row of (re, im) pairs for each */
} recording;

typedef struct {
    const char *about; /* JSON, which a result repeats for dfrc-sim to read */
    int64_t count;
    recording *recordings;
} recording_file;

recording_file read_recordings(const char *path);
/* The observation at frame `last`, with all that has come since frame `first`. Its budget is left at 0. */
dfrc_observation observe(const recording *from, int64_t first, int64_t last, const dfrc_sizes *sizes);

/* ---- replay_feedback.c: SINR reports on this station's own designs ---- */

void start_feedback(const recording *from); /* also drops those on their way */
void measure_reports(const recording *from, int64_t frame, const dfrc_command *command);
void deliver_reports(const recording *from, dfrc_observation *news); /* in place of the recorded ones */

/* ---- replay_host.c: the operating system ---- */

typedef struct {
    int64_t preemptions, page_faults;
} counters;

int64_t now_ns(void *unused);
void wait_until(int64_t time_ns, int busy);
counters read_counters(void);
dfrc_station *new_station(const dfrc_config *config, int modelled);
void step(dfrc_station *station, const dfrc_observation *observation, dfrc_command *command);
void prepare_host(const options *asked);
void write_host(FILE *file); /* the JSON members "settings" and "machine" */

/* ---- replay_play.c: the timed loop ---- */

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

/* ---- replay_result.c: figures, and the files written ---- */

typedef struct {
    FILE *file;
    const char *path;
    char *draft; /* NULL if the path, such as /dev/stdout, is written directly */
} output;

/* Refuses to replace a file that does not begin as one of `kind` does. */
output open_output(const char *path, const char *kind);
void begin_json(output *out, const char *kind);
void close_output(output *out);
void write_text(FILE *file, const char *text); /* as a JSON string */
void write_design(FILE *file, int64_t frame, const dfrc_command *command, int64_t antennas);
/* Prints the figures and writes the result. Returns the exit code. */
int conclude(output *out, const recording_file *file, const options *asked, const sample *samples, int64_t frames);

/* ---- replay_calibrate.c ---- */

int calibrate(output *out, const recording_file *file, const options *asked);

#endif
