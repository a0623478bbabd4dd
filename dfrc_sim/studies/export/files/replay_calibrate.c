#include "replay_calibrate.h"

#include <math.h>
#include <stdlib.h>

#include "replay_host.h"
#include "replay_process.h"
#include "replay_station.h"

enum { BUDGETS = 4, JITTER_BUDGET = 2, JITTER_WORKLOAD = BUDGETS + JITTER_BUDGET, TIMED = 2, MOST_UNTIMED = 6 };
static const double BUDGETS_US[BUDGETS] = {50, 150, 500, 2000}; /* on the modelled clock */
static const double YARDSTICK_S = 100e-6;
static const int64_t UNTIMED_NS = 100000;
static const int64_t WORK_NS = 200000000, REST_NS = 20000000; /* Linux stalls a real-time task that never rests */

typedef struct {
    int64_t workload, time_ns, preempted, yardstick_ns;
    double work[DFRC_WORK_KINDS];
} timed_step;

typedef struct {
    const recording *from;
    dfrc_station *station;
    double budget_s;
    int64_t played, last_ns;
} workload;

static workload new_workload(const recording *from, int modelled, double budget_s)
{
    return (workload){from, new_station(from->config, modelled), budget_s, 0, 0};
}

static void restart(workload *load)
{
    dfrc_station_reset(load->station);
    load->played = 0;
}

static timed_step time_step(workload *load)
{
    dfrc_command command;
    dfrc_observation news = observe(load->from, load->played, load->played, dfrc_station_sizes(load->station));
    news.budget_s = load->budget_s, load->played++;
    int64_t before = read_counters().preemptions, began_ns = now_ns(NULL);
    step(load->station, &news, &command);
    timed_step timed = {.time_ns = load->last_ns = now_ns(NULL) - began_ns};
    timed.preempted = read_counters().preemptions > before;
    for (int kind = 0; kind < DFRC_WORK_KINDS; kind++)
        timed.work[kind] = command.work[kind];
    return timed;
}

/* The time of the very same short step, which follows the machine's speed: the best of three. */
static int64_t gauge(workload *yardstick)
{
    int64_t best_ns = INT64_MAX;
    for (int turn = 0; turn < 3; turn++) {
        restart(yardstick);
        time_step(yardstick);
        best_ns = yardstick->last_ns < best_ns ? yardstick->last_ns : best_ns;
    }
    return best_ns;
}

/* Times a few steps, after one or more that refill the caches. */
static void visit(workload *load, timed_step *timed)
{
    if (load->played + MOST_UNTIMED + TIMED > load->from->frames)
        restart(load);
    for (int64_t steps = 0, untimed_ns = 0; steps < MOST_UNTIMED && untimed_ns < UNTIMED_NS; steps++)
        untimed_ns += time_step(load).time_ns;
    for (int at = 0; at < TIMED; at++)
        timed[at] = time_step(load);
}

static void write_steps(FILE *file, const char *opening, const timed_step *steps, int64_t count)
{
    fputs(opening, file);
    for (const timed_step *at = steps; at < steps + count; at++) {
        fprintf(file, "%s[%lld,%g,%lld,%lld,%lld", at == steps ? "" : ",", (long long)(at->workload / BUDGETS),
                BUDGETS_US[at->workload % BUDGETS], (long long)at->time_ns, (long long)at->preempted,
                (long long)at->yardstick_ns);
        for (int kind = 0; kind < DFRC_WORK_KINDS; kind++)
            fprintf(file, ",%.10g", at->work[kind]);
        fputc(']', file);
    }
}

int calibrate(output *out, const recording_file *file, const options *asked)
{
    int64_t count = file->count * BUDGETS, turns = 0;
    workload *loads = allocate((size_t)count, sizeof *loads);
    int64_t *order = allocate((size_t)count, sizeof *order);
    timed_step *steps = allocate((size_t)count * TIMED, sizeof *steps);
    for (int64_t at = 0; at < count; at++)
        loads[order[at] = at] = new_workload(file->recordings + at / BUDGETS, 1, 1e-6 * BUDGETS_US[at % BUDGETS]);
    workload yardstick = new_workload(file->recordings, 1, YARDSTICK_S);
    workload on_wall = new_workload(file->recordings + 1, 0, 0);
    timed_step *stretch = allocate((size_t)on_wall.from->frames, sizeof *stretch);

    prepare_host(asked);
    begin_json(out, "calibration");
    write_host(out->file);
    fprintf(out->file, "  \"export\": %s,\n  \"turns\": [", file->about);
    int64_t began_ns = now_ns(NULL), rested_ns = began_ns;
    while (!interrupted && (!turns || (double)(now_ns(NULL) - began_ns) < 1e9 * asked->duration_s)) {
        int64_t after_ns = gauge(&yardstick);
        for (int64_t at = 0; at < count && !interrupted; at++) { /* in shuffled order, so that drift meets all alike */
            int64_t other = at + rand() % (count - at), chosen = order[other];
            order[other] = order[at], order[at] = chosen;
            if (now_ns(NULL) - rested_ns > WORK_NS) {
                wait_until(now_ns(NULL) + REST_NS, 0);
                rested_ns = now_ns(NULL), after_ns = gauge(&yardstick);
            }
            timed_step *timed = steps + at * TIMED;
            int64_t before_ns = after_ns;
            visit(loads + chosen, timed);
            after_ns = gauge(&yardstick);
            for (int each = 0; each < TIMED; each++)
                timed[each].workload = chosen, timed[each].yardstick_ns = (before_ns + after_ns) / 2;
        }
        /* Steps against a wall deadline give the jitter. A slow machine gets time for as much work. */
        on_wall.budget_s = fmax(1e-6 * BUDGETS_US[JITTER_BUDGET], 1e-9 * (double)loads[JITTER_WORKLOAD].last_ns);
        restart(&on_wall);
        for (int64_t at = 0; at < on_wall.from->frames && !interrupted; at++) {
            stretch[at] = time_step(&on_wall);
            stretch[at].workload = JITTER_WORKLOAD, stretch[at].yardstick_ns = after_ns;
        }
        if (interrupted)
            break;
        fputs(turns++ ? "," : "", out->file);
        write_steps(out->file, "\n    {\"steps\": [", steps, count * TIMED);
        write_steps(out->file, "],\n     \"stretch\": [", stretch, on_wall.from->frames);
        fputs("]}", out->file);
    }
    if (!turns)
        fail(EXIT_INTERRUPTED, "interrupted before every size was timed, so nothing was written.");
    fprintf(out->file, "],\n  \"duration_s\": %.3f\n}\n", 1e-9 * (double)(now_ns(NULL) - began_ns));
    close_output(out);
    printf("Timed %lld steps. Wrote %s. To fit a profile: dfrc-sim calibrate --from %s\n",
           (long long)(turns * count * TIMED), out->path, out->path);
    return interrupted ? EXIT_INTERRUPTED : 0;
}
