/* A design as a line of JSON, for --designs. */
#ifndef REPLAY_DESIGNS_H
#define REPLAY_DESIGNS_H

#include <stdio.h>

#include "dfrc_station.h"

void write_design(FILE *file, int64_t frame, const dfrc_command *command, int64_t antennas);

#endif
