#include "replay_play.h"

#include <math.h>
#include <string.h>

#include "replay_designs.h"
#include "replay_feedback.h"
#include "replay_host.h"
#include "replay_process.h"
#include "replay_station.h"

static const double LATE_WAKE_SHARE = 0.1; /* of the deadline */
static const double LEAST_SHARE = 0.25;    /* of its planned time, which a step gets however late it wakes */

/* What the last command was, as far as a frame's causes go. */
typedef struct {
    int64_t users, user_ids[DFRC_MAX_SERVED];
    dfrc_sector sector;
} served;

static int64_t missing(const int64_t *these, int64_t count, const int64_t *others, int64_t other_count)
{
    int64_t found = 0;
    for (int64_t i = 0; i < count; i++)
        for (int64_t j = 0; j < other_count; j++)
            found += these[i] == others[j];
    return count - found;
}

static int64_t changes(const served *before, const dfrc_observation *news, const dfrc_command *command)
{
    return (command->switched ? SWITCH : 0) | (news->antennas_working ? HARDWARE_CHANGE : 0) |
           (news->sounding_count ? SOUNDING : 0) |
           (missing(command->user_ids, command->users, before->user_ids, before->users) ? ARRIVAL : 0) |
           (missing(before->user_ids, before->users, command->user_ids, command->users) ? DEPARTURE : 0) |
           (memcmp(&before->sector, &command->sector, sizeof command->sector) ? MASK_CHANGE : 0);
}

int64_t first_played(const recording *from, const options *asked)
{
    int64_t first = 0;
    while (!asked->modelled && !from->frame[first].stepped)
        first++;
    return first;
}

int64_t play(const recording *from, const options *asked, sample *samples, FILE *designs)
{
    dfrc_station *station = new_station(from->config, asked->modelled);
    const dfrc_sizes *sizes = dfrc_station_sizes(station);
    dfrc_command command;
    dfrc_observation news = observe(from, 0, from->frames - 1, sizes);
    served before = {0};
    int64_t origin_ns = 0, ended_ns = 0, unread = 0, late = 0, cold = 1, played = 0;
    int64_t first = first_played(from, asked);
    int as_simulated = asked->modelled && !asked->budget_us;

    start_feedback(from);
    prepare_host(asked);
    news.budget_s = 1e-3;
    dfrc_station_step(station, &news, &command); /* untimed, to bring the code into memory */
    for (; played < asked->frames && !interrupted; played++) {
        int64_t index = first + played % (from->frames - first);
        const recorded_frame *frame = from->frame + index;
        sample *row = samples + played;
        if (index == first) { /* the schedule stands still for a reset */
            dfrc_station_reset(station);
            start_feedback(from);
            origin_ns = now_ns(NULL) + (1 - first) * from->frame_ns;
            ended_ns = unread = late = 0, cold = 1;
        }
        row->scenario_frame = index;
        row->deadline_ns = asked->budget_us ? llround(1e3 * asked->budget_us) : frame->deadline_ns;
        int64_t released_ns = origin_ns + index * from->frame_ns;
        int busy = (asked->paced || asked->modelled) && released_ns < ended_ns;
        if (busy || (asked->modelled && !frame->stepped && (cold || as_simulated))) {
            row->status = SKIPPED, row->missed = busy && late;
            continue;
        }
        news = observe(from, unread, index, sizes);
        if (!as_simulated)
            deliver_reports(from, &news);
        counters earlier = read_counters();
        if (asked->paced)
            wait_until(released_ns, asked->busy_wait);
        if (interrupted)
            break;
        int64_t began_ns = now_ns(NULL);
        double planned_ns = (1 - from->reserve) * (double)row->deadline_ns;
        row->wake_ns = asked->paced ? began_ns - released_ns : 0;
        news.budget_s = 1e-9 * fmax(planned_ns - (double)row->wake_ns, LEAST_SHARE * planned_ns);
        if (as_simulated)
            news.budget_s = frame->budget_s;
        step(station, &news, &command);
        ended_ns = now_ns(NULL);
        counters later = read_counters();

        double factor = asked->modelled ? frame->time_factor : 1;
        if (asked->modelled) {
            began_ns = released_ns;
            ended_ns = began_ns + llrint(1e9 * command.compute_s * factor);
        } else {
            row->causes = (later.preemptions > earlier.preemptions ? PREEMPTION : 0) |
                          (later.page_faults > earlier.page_faults ? PAGE_FAULT : 0) |
                          (row->wake_ns > LATE_WAKE_SHARE * (double)row->deadline_ns ? LATE_WAKE : 0);
        }
        row->compute_ns = ended_ns - began_ns;
        row->missed = late = row->wake_ns + row->compute_ns > row->deadline_ns;
        row->status = command.status, row->iterations = command.iterations;
        row->users = command.users, row->power_w = command.power_w;
        row->causes |= cold ? COLD_START : changes(&before, &news, &command);
        for (int stage = 0; stage < DFRC_STAGES; stage++)
            row->stage_ns[stage] = llrint(1e9 * command.stage_s[stage] * factor);
        before.users = command.users, before.sector = command.sector;
        memcpy(before.user_ids, command.user_ids, (size_t)command.users * sizeof *before.user_ids);
        unread = index + 1, cold = 0;
        if (!as_simulated)
            measure_reports(from, index, &command);
        if (designs)
            write_design(designs, played, &command, from->antennas);
    }
    return played;
}
