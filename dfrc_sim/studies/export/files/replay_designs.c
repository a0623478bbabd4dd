#include "replay_designs.h"

#include "replay_output.h"

static const char *const STATUSES[] = {"feasible", "degraded", "infeasible"};

/* A list of streams, each a list of antennas' [re, im]. */
static void write_weights(FILE *file, const dfrc_complex *weights, int64_t streams, int64_t antennas)
{
    for (int64_t at = 0; at < streams * antennas; at++)
        fprintf(file, "%s[%.17g, %.17g]", at % antennas ? ", " : at ? "], [" : "[[", weights[at].re, weights[at].im);
    fputs("]]", file);
}

void write_design(FILE *file, int64_t frame, const dfrc_command *command, int64_t antennas)
{
    fprintf(file, OPENING "\"frame\": %lld, \"status\": \"%s\", \"user_ids\": [", "design", (long long)frame,
            STATUSES[command->status]);
    for (int64_t user = 0; user < command->users; user++)
        fprintf(file, "%s%lld", user ? ", " : "", (long long)command->user_ids[user]);
    fputs("], \"target_db\": [", file);
    for (int64_t user = 0; user < command->users; user++)
        fprintf(file, "%s%.17g", user ? ", " : "", command->target_db[user]);
    fputs("], \"weights\": ", file);
    for (int64_t subband = 0; subband < DFRC_SUBBANDS; subband++) { /* a band's are a list of subbands */
        fputs(subband ? ", " : DFRC_POINTS > 1 ? "[" : "", file);
        write_weights(file, command->weights + subband * command->streams * antennas, command->streams, antennas);
    }
    fputs(DFRC_POINTS > 1 ? "]}\n" : "}\n", file);
}
