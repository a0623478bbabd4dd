#include "replay_designs.h"

#include "replay_output.h"

static const char *const STATUSES[] = {"feasible", "degraded", "infeasible"};

void write_design(FILE *file, int64_t frame, const dfrc_command *command, int64_t antennas)
{
    fprintf(file, OPENING "\"frame\": %lld, \"status\": \"%s\", \"user_ids\": [", "design", (long long)frame,
            STATUSES[command->status]);
    for (int64_t user = 0; user < command->users; user++)
        fprintf(file, "%s%lld", user ? ", " : "", (long long)command->user_ids[user]);
    fputs("], \"weights\": [", file);
    for (int64_t stream = 0; stream < command->streams; stream++) {
        const dfrc_complex *row = command->weights + stream * antennas;
        for (int64_t n = 0; n < antennas; n++)
            fprintf(file, "%s[%.17g, %.17g]", n ? ", " : stream ? "], [" : "[", row[n].re, row[n].im);
    }
    fputs("]]}\n", file);
}
