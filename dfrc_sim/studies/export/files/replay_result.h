/* The figures of a replay, on the terminal and as JSON. dfrc-sim report draws the rest from the samples. */
#ifndef REPLAY_RESULT_H
#define REPLAY_RESULT_H

#include "replay_output.h"
#include "replay_play.h"

/* Prints the figures and writes the result. Returns the exit code. */
int conclude(output *out, const recording_file *file, const options *asked, const sample *samples, int64_t frames);

#endif
