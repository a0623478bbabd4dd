/* The library's calls, which end the program if they fail. */
#ifndef REPLAY_STATION_H
#define REPLAY_STATION_H

#include "dfrc_station.h"

dfrc_station *new_station(const dfrc_config *config, int modelled);
void step(dfrc_station *station, const dfrc_observation *observation, dfrc_command *command);

#endif
