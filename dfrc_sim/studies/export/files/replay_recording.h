/* Recorded observations, as dfrc_sim/studies/export/recordings.py writes them. */
#ifndef REPLAY_RECORDING_H
#define REPLAY_RECORDING_H

#include "dfrc_station.h"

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
    int64_t antennas, rf_chains, subbands, points, frame_ns, frames;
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
    const float *true_channels; /* [points][antennas] (re, im) pairs for each */
    const double *true_beta; /* of each one's effective SINR over several points; 0 if it follows the command */
} recording;

typedef struct {
    const char *about; /* JSON, which a result repeats for dfrc-sim to read */
    int64_t count;
    recording *recordings;
} recording_file;

recording_file read_recordings(const char *path);
/* The observation at frame `last`, with all that has come since frame `first`. Its budget is left at 0. */
dfrc_observation observe(const recording *from, int64_t first, int64_t last, const dfrc_sizes *sizes);

#endif
