/* A station in static memory, serving one user for ten frames. */
#define _POSIX_C_SOURCE 200809L
#include <math.h>
#include <stdio.h>
#include <time.h>

#include "dfrc_station.h"

static unsigned char memory[DFRC_STATION_BYTES];

static int64_t now_ns(void *context)
{
    struct timespec time;
    (void)context;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * INT64_C(1000000000) + time.tv_nsec;
}

int main(void)
{
    dfrc_station *station;
    int error = dfrc_station_init(&station, &dfrc_scenario, memory, sizeof memory, now_ns, NULL);

    for (int frame = 0; frame < 10 && !error; frame++) {
        /* Your radio's estimate goes here. This is a plane wave, 20 dB above the noise for a watt from one antenna. */
        static dfrc_complex channel[DFRC_POINTS * DFRC_ANTENNAS];
        double amplitude = sqrt(100 * DFRC_NOISE_POWER_W);
        for (int point = 0; point < DFRC_POINTS; point++) {
            double hz = DFRC_CARRIER_HZ + DFRC_BANDWIDTH_HZ * ((point + 0.5) / DFRC_POINTS - 0.5);
            for (int n = 0; n < DFRC_ANTENNAS; n++) {
                double phase = 2.0 * n * hz / DFRC_CARRIER_HZ;
                channel[point * DFRC_ANTENNAS + n] = (dfrc_complex){amplitude * cos(phase), amplitude * sin(phase)};
            }
        }

        dfrc_sounding sounding = {.time_ns = frame * DFRC_FRAME_NS, .user_id = 7};
        dfrc_observation news = {
            .time_ns = frame * DFRC_FRAME_NS, .sounding_count = 1, .soundings = &sounding,
            .channels = channel, .channel_points = DFRC_POINTS};
        dfrc_command command;
        if ((error = dfrc_station_step(station, &news, &command)))
            break;

        /* command.weights[(subband * command.streams + stream) * DFRC_ANTENNAS + n] goes to antenna n. */
        printf("frame %d: %s, %.4g W in %.0f us, antennas", frame,
               command.status == DFRC_FEASIBLE ? "feasible" : "degraded", command.power_w, 1e6 * command.compute_s);
        for (int n = 0; n < DFRC_ANTENNAS; n++)
            if (command.weights[n].re != 0 || command.weights[n].im != 0)
                printf(" %d", n);
        putchar('\n');
    }
    if (error)
        fprintf(stderr, "example: %s\n", dfrc_error_text(error));
    return error;
}
