/* Times stations of many sizes at fixed work, as dfrc-sim calibrate does. That command fits the result. */
#ifndef REPLAY_CALIBRATE_H
#define REPLAY_CALIBRATE_H

#include "replay_options.h"
#include "replay_output.h"
#include "replay_recording.h"

/* Writes the timed steps. Returns the exit code. */
int calibrate(output *out, const recording_file *file, const options *asked);

#endif
