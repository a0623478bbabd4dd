#include "replay_result.h"

#include <float.h>
#include <math.h>
#include <stddef.h>
#include <stdlib.h>

#include "replay_host.h"
#include "replay_process.h"

enum { COMPUTE = DFRC_STAGES, WAKE, RESPONSE, INTERFACE };
static const char *const STAGES[DFRC_STAGES] = DFRC_STAGE_NAMES;
static const double SAME_POWER = 1e-6; /* as a share: a design this near the simulation's counts as the same */

static int64_t time_ns(const sample *row, int which)
{
    int64_t rest_ns = row->compute_ns;
    switch (which) {
    case COMPUTE: return row->compute_ns;
    case WAKE: return row->wake_ns;
    case RESPONSE: return row->wake_ns + row->compute_ns;
    case INTERFACE:
        for (int stage = 0; stage < DFRC_STAGES; stage++)
            rest_ns -= row->stage_ns[stage];
        return rest_ns > 0 ? rest_ns : 0;
    default: return row->stage_ns[which];
    }
}

static int ascending(const void *a, const void *b)
{
    return (*(const int64_t *)a > *(const int64_t *)b) - (*(const int64_t *)a < *(const int64_t *)b);
}

/* Writes the JSON members for one kind of time, with percentiles by nearest rank, and prints a row of them. */
static void spread(FILE *file, const char *label, const sample *samples, int64_t frames, int which)
{
    static const char *const names[] = {"min_us", "p50_us", "p99_us", "p999_us", "max_us"};
    static const int64_t thousandths[] = {0, 500, 990, 999, 1000};
    int64_t *times = allocate((size_t)frames, sizeof *times), steps = 0;
    double sum_ns = 0;
    for (const sample *row = samples; row < samples + frames; row++)
        if (row->status != SKIPPED)
            sum_ns += (double)(times[steps++] = time_ns(row, which));
    qsort(times, (size_t)steps, sizeof *times, ascending);
    printf("  %-12s", label);
    for (int at = 0; at < 5; at++) {
        int64_t rank = (thousandths[at] * steps + 999) / 1000;
        double us = 1e-3 * (double)times[rank ? rank - 1 : 0];
        fprintf(file, steps ? "\"%s\": %.3f, " : "\"%s\": null, ", names[at], us);
        printf("%10.1f", us);
    }
    fprintf(file, steps ? "\"mean_us\": %.3f" : "\"mean_us\": null", 1e-3 * sum_ns / (double)steps);
    putchar('\n');
    free(times);
}

static void write_times(FILE *file, const options *asked, const sample *samples, int64_t frames)
{
    printf("  %-12s%10s%10s%10s%10s%10s\n", "Time (us)", "min", "p50", "p99", "p99.9", "max");
    fputs("  ", file);
    spread(file, "Compute", samples, frames, COMPUTE);
    fputs(",\n  \"stages\": {", file);
    for (int stage = 0; stage <= DFRC_STAGES; stage++) {
        const char *name = stage < DFRC_STAGES ? STAGES[stage] : "interface";
        char label[32];
        snprintf(label, sizeof label, "  %s", name);
        fprintf(file, "%s\n    \"%s\": {", stage ? "}," : "", name);
        spread(file, label, samples, frames, stage < DFRC_STAGES ? stage : INTERFACE);
    }
    if (asked->paced) {
        fputs("}},\n  \"wake\": {", file);
        spread(file, "Wake-up", samples, frames, WAKE);
        fputs("},\n  \"response\": {", file);
        spread(file, "Response", samples, frames, RESPONSE);
    }
    fputs(asked->paced ? "},\n" : "}},\n  \"wake\": null,\n", file);
}

/* Compares each design with the one that the simulation made of the same frame. */
static void write_agreement(FILE *file, const recording *from, const sample *samples, int64_t frames)
{
    int64_t designs = 0, same = 0;
    double most = 0, power_w = 0;
    for (const sample *row = samples; row < samples + frames; row++) {
        const recorded_frame *run = from->frame + row->scenario_frame;
        if (!run->stepped)
            continue;
        double apart = fabs(row->power_w - run->power_w) / fmax(fmax(row->power_w, run->power_w), DBL_MIN);
        designs++, power_w += run->power_w, most = fmax(most, apart);
        same += row->status == run->status && apart <= SAME_POWER;
    }
    power_w /= (double)(designs ? designs : 1);
    fprintf(file, "  \"agreement\": {\"designs\": %lld, \"same\": %lld, ", (long long)designs, (long long)same);
    fprintf(file, "\"power_difference\": %.6g, \"mean_power_w\": %.17g},\n", most, power_w);
    printf("  The simulation made %lld designs of these frames, at a mean of %.6g W; %lld are the same here.\n",
           (long long)designs, power_w, (long long)same);
}

static void write_column(FILE *file, const char *name, const char *unit, const sample *samples, int64_t frames,
                         size_t offset)
{
    fprintf(file, "    \"%s%s\": [", name, unit);
    for (int64_t at = 0; at < frames; at++)
        fprintf(file, "%s%lld", at ? "," : "", (long long)*(const int64_t *)((const char *)(samples + at) + offset));
    fputs("],\n", file);
}

static void write_samples(FILE *file, const sample *samples, int64_t frames)
{
#define COLUMN(name) write_column(file, #name, "", samples, frames, offsetof(sample, name))
    fputs("  \"samples\": {\n", file);
    COLUMN(scenario_frame), COLUMN(status), COLUMN(deadline_ns), COLUMN(missed), COLUMN(wake_ns);
    COLUMN(compute_ns), COLUMN(iterations), COLUMN(users), COLUMN(causes);
    for (size_t stage = 0; stage < DFRC_STAGES; stage++)
        write_column(file, STAGES[stage], "_ns", samples, frames, offsetof(sample, stage_ns) + stage * sizeof(int64_t));
    fputs("    \"power_w\": [", file);
    for (int64_t at = 0; at < frames; at++)
        fprintf(file, "%s%.17g", at ? "," : "", samples[at].power_w);
    fputs("]}\n", file);
}

static void write_ratio(FILE *file, const char *name, double part, int64_t whole)
{
    fprintf(file, whole ? "  \"%s\": %.17g,\n" : "  \"%s\": null,\n", name, part / (double)whole);
}

int conclude(output *out, const recording_file *source, const options *asked, const sample *samples, int64_t frames)
{
    FILE *file = out->file;
    int64_t steps = 0, misses = 0, feasible = 0;
    double power_w = 0;
    for (const sample *row = samples; row < samples + frames; row++) {
        steps += row->status != SKIPPED, misses += row->missed;
        feasible += row->status == DFRC_FEASIBLE, power_w += row->power_w;
    }
    double miss_rate = frames ? (double)misses / (double)frames : 1;
    double share = steps ? (double)feasible / (double)steps : 0;
    double max_miss_rate = asked->max_miss_rate < 0 ? 0.01 : asked->max_miss_rate;
    double min_feasible = asked->min_feasible < 0 ? 0.99 : asked->min_feasible;
    int too_late = miss_rate > max_miss_rate, too_few = share < min_feasible, complete = frames == asked->frames;

    begin_json(out, "replay");
    write_host(file);
    printf("%lld frames %s\n", (long long)frames,
           asked->modelled ? "on the modelled clock" : asked->paced ? "paced" : "back to back");
    fprintf(file, "  \"clock\": \"%s\", \"complete\": %s,\n", asked->modelled ? "modelled" : "wall",
            complete ? "true" : "false");
    const char *keeps_time = too_late || too_few ? "false" : "true";
    fprintf(file, "  \"keeps_time\": %s, \"holds\": %s,\n", keeps_time, keeps_time); /* the second is an alias */
    fprintf(file, "  \"limits\": {\"max_miss_rate\": %.15g, \"min_feasible\": %.15g},\n", max_miss_rate, min_feasible);
    fprintf(file, "  \"frames\": %lld, \"steps\": %lld, \"misses\": %lld,\n", (long long)frames, (long long)steps,
            (long long)misses);
    write_ratio(file, "deadline_miss", (double)misses, frames);
    write_ratio(file, "feasible", (double)feasible, steps);
    write_ratio(file, "mean_power_w", power_w, steps);
    write_times(file, asked, samples, frames);
    printf("  %.3g%% of deadlines were missed, and %.4g%% of designs were feasible, at a mean of %.6g W.\n",
           100 * miss_rate, 100 * share, steps ? power_w / (double)steps : 0);
    if (asked->modelled && !asked->budget_us)
        write_agreement(file, source->recordings, samples, frames);
    fprintf(file, "  \"test\": {\"planned_frames\": %lld, \"paced\": %s, \"busy_wait\": %s", (long long)asked->frames,
            asked->paced ? "true" : "false", asked->busy_wait ? "true" : "false");
    if (asked->budget_us)
        fprintf(file, ", \"budget_us\": %.15g", asked->budget_us);
    fprintf(file, "},\n  \"export\": %s,\n", source->about);
    write_samples(file, samples, frames);
    fputs("}\n", file);
    close_output(out);

    printf("It %s%s. Wrote %s%s; dfrc-sim report draws it.\n",
           too_late || too_few ? "does not keep time" : "keeps time",
           asked->modelled ? " on the modelled clock, which says nothing of this machine" : "", out->path,
           complete ? "" : ", marked incomplete");
    if (interrupted)
        return EXIT_INTERRUPTED;
    too_late &= asked->max_miss_rate >= 0, too_few &= asked->min_feasible >= 0;
    if (too_late || too_few)
        fprintf(stderr, "replay: your limit --%s was missed\n", too_late ? "max-miss-rate" : "min-feasible");
    return too_late || too_few ? EXIT_LIMIT : 0;
}
