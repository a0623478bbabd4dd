#include "replay_feedback.h"

#include <math.h>

#include "replay_process.h"

/* A ring of the reports that are on their way, oldest first. */
static dfrc_report *coming;
static int64_t room, taken, added;

void start_feedback(const recording *from)
{
    room = (1 + (from->report_lag < from->frames ? from->report_lag : from->frames)) * DFRC_MAX_SERVED;
    if (!coming)
        coming = allocate((size_t)room, sizeof *coming);
    taken = added = 0;
}

/* A stream's SINR at one point of the true channel in `row`. */
static double point_sinr(const recording *from, int64_t row, int64_t point, const dfrc_command *command, int64_t stream)
{
    const float *h = from->true_channels + 2 * (row * from->points + point) * from->antennas;
    int64_t subband = point / (from->points / from->subbands);
    double own_w = 0, rest_w = from->noise_w;
    for (int64_t other = 0; other < command->streams; other++) {
        const dfrc_complex *w = command->weights + (subband * command->streams + other) * from->antennas;
        double re = 0, im = 0;
        for (int64_t n = 0; n < from->antennas; n++) {
            re += h[2 * n] * w[n].re + h[2 * n + 1] * w[n].im;
            im += h[2 * n] * w[n].im - h[2 * n + 1] * w[n].re;
        }
        *(other == stream ? &own_w : &rest_w) += re * re + im * im;
    }
    return own_w / rest_w;
}

/* The beta for a target that the station chose, as in dfrc_sim/sim/monitor/effective_sinr.py. */
static double beta_for(double target_db) { return fmax(1.6, pow(1 + pow(10, target_db / 10), 0.8)); }

/* -beta ln(mean over the points of exp(-SINR / beta)). The least is taken out first, so the mean cannot underflow. */
static double effective_sinr(const recording *from, int64_t row, const dfrc_command *command, int64_t stream)
{
    static double each[DFRC_POINTS];
    double least = INFINITY, total = 0;
    for (int64_t point = 0; point < from->points; point++)
        least = fmin(least, each[point] = point_sinr(from, row, point, command, stream));
    if (from->points == 1)
        return least;
    double beta = from->true_beta[row] ? from->true_beta[row] : beta_for(command->target_db[stream]);
    for (int64_t point = 0; point < from->points; point++)
        total += exp((least - each[point]) / beta);
    return least - beta * log(total / (double)from->points);
}

/* A stream's SINR when the design of `frame` is due on air; infinite if its user is not there. */
static double sinr(const recording *from, int64_t frame, const dfrc_command *command, int64_t stream)
{
    for (int64_t row = frame ? from->frame[frame - 1].ends.truth : 0; row < from->frame[frame].ends.truth; row++)
        if (from->true_ids[row] == command->user_ids[stream])
            return effective_sinr(from, row, command, stream);
    return INFINITY;
}

void measure_reports(const recording *from, int64_t frame, const dfrc_command *command)
{
    int64_t next = frame + 1 < from->frames ? frame + 1 : frame;
    for (int64_t stream = 0; stream < command->users; stream++) {
        double level_db = 10 * log10(fmin(sinr(from, frame, command, stream), sinr(from, next, command, stream)));
        if (from->report_step_db)
            level_db = from->report_step_db * floor(level_db / from->report_step_db);
        if (level_db < INFINITY)
            coming[added++ % room] = (dfrc_report){command->user_ids[stream], level_db, from->frame[frame].time_ns};
    }
}

void deliver_reports(const recording *from, dfrc_observation *news)
{
    static dfrc_report arrived[DFRC_MAX_REPORTS];
    int64_t designed_by_ns = news->time_ns - from->report_lag * from->frame_ns;
    news->reports = arrived, news->report_count = 0;
    for (; taken < added && coming[taken % room].designed_ns <= designed_by_ns; taken++)
        if (news->report_count < DFRC_MAX_REPORTS)
            arrived[news->report_count++] = coming[taken % room];
}
