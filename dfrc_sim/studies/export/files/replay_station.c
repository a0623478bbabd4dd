#include "replay_station.h"

#include "replay_host.h"
#include "replay_process.h"

dfrc_station *new_station(const dfrc_config *config, int modelled)
{
    dfrc_station *station;
    size_t bytes = dfrc_station_bytes(config);
    int error = dfrc_station_init(&station, config, allocate(bytes, 1), bytes, modelled ? NULL : now_ns, NULL);
    if (error)
        fail(EXIT_SYSTEM, "the station did not start: %s.", dfrc_error_text(error));
    return station;
}

void step(dfrc_station *station, const dfrc_observation *observation, dfrc_command *command)
{
    int error = dfrc_station_step(station, observation, command);
    if (error)
        fail(EXIT_INPUT, "the station refused the observation at %.6f s: %s. Use the recording of its own export.",
             1e-9 * (double)observation->time_ns, dfrc_error_text(error));
}
