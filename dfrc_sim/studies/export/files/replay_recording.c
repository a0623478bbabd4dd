/* Reads a file of recorded observations, and makes a frame's dfrc_observation of it without copying. */
#define _GNU_SOURCE
#include "replay_recording.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "replay_process.h"

enum { FORMAT_VERSION = 2 }; /* version 1 has no band, and lacks the last two blocks of a recording */

typedef struct {
    char magic[8];
    int64_t version;
    int64_t checksum; /* the CRC-32 of all that follows it */
    int64_t build;    /* the DFRC_BUILD whose configurations the file holds; 0 if it holds none */
    int64_t count;
} file_header;

typedef struct {
    int64_t antennas, rf_chains, frame_ns, frames, report_lag;
    double reserve, noise_w, report_step_db;
} recording_header;

static uint32_t checksum(const uint8_t *at, const uint8_t *end)
{
    uint32_t table[256], sum = ~0u;
    for (uint32_t byte = 0; byte < 256; byte++) {
        table[byte] = byte;
        for (int bit = 0; bit < 8; bit++)
            table[byte] = table[byte] >> 1 ^ (table[byte] & 1 ? 0xEDB88320u : 0);
    }
    for (; at < end; at++)
        sum = sum >> 8 ^ table[(sum ^ *at) & 255];
    return ~sum;
}

/* A block is its length in bytes, then its content, padded to 8 bytes. An empty one gives NULL. */
static const void *block(const int64_t **at)
{
    const int64_t *start = *at;
    *at += 1 + (start[0] + 7) / 8;
    return start[0] ? start + 1 : NULL;
}

recording_file read_recordings(const char *path)
{
    struct stat facts;
    FILE *stream = fopen(path, "rb");
    if (!stream || fstat(fileno(stream), &facts))
        fail(EXIT_INPUT, "cannot read %s: %s. Copy it from the exported folder, or name it with --observations.", path,
             strerror(errno));
    size_t size = S_ISREG(facts.st_mode) ? (size_t)facts.st_size : 0;
    uint8_t *content = allocate(size + sizeof(file_header), 1);
    const file_header *header = (const void *)content;
    size = fread(content, 1, size, stream);
    fclose(stream);
    if (size < sizeof *header || memcmp(header->magic, "DFRCOBS", 8))
        fail(EXIT_INPUT, "%s holds no recorded observations. dfrc-sim export writes them.", path);
    if (header->version < 1 || header->version > FORMAT_VERSION)
        fail(EXIT_INPUT, "%s has format version %lld, and this replay reads 1 to %d. Use the replay exported with it.",
             path, (long long)header->version, FORMAT_VERSION);
    if (header->checksum != checksum((const uint8_t *)&header->build, content + size))
        fail(EXIT_INPUT, "%s is damaged. Copy it again, in binary mode, or export again.", path);
    if (header->build && header->build != DFRC_BUILD)
        fail(EXIT_INPUT, "%s belongs to another version of the library. Use the replay exported with it.", path);

    const int64_t *at = (const int64_t *)(header + 1);
    recording_file file = {block(&at), header->count, allocate((size_t)header->count, sizeof(recording))};
    for (recording *next = file.recordings; next < file.recordings + file.count; next++) {
        const recording_header *head = block(&at);
        next->antennas = head->antennas, next->rf_chains = head->rf_chains, next->reserve = head->reserve;
        next->frame_ns = head->frame_ns, next->frames = head->frames, next->report_lag = head->report_lag;
        next->noise_w = head->noise_w, next->report_step_db = head->report_step_db;
        next->config = block(&at);
        if (!next->config)
            next->config = &dfrc_scenario;
        next->frame = block(&at);
        next->soundings = block(&at);
        next->channels = block(&at);
        next->reports = block(&at);
        next->cues = block(&at);
        next->detections = block(&at);
        next->demand = block(&at);
        next->hardware = block(&at);
        next->true_ids = block(&at);
        next->true_channels = block(&at);
        next->subbands = next->points = 1;
        if (header->version > 1) {
            const int64_t *band = block(&at);
            next->subbands = band[0], next->points = band[1];
            next->true_beta = block(&at);
        }
    }
    return file;
}

static row_ends ends_before(const recording *from, int64_t frame)
{
    return frame ? from->frame[frame - 1].ends : (row_ends){0};
}

/* After a long stall more has come than the station takes at once. It then gets the newest. */
static int64_t newest(int64_t count, int64_t most) { return count < most ? count : most; }

dfrc_observation observe(const recording *from, int64_t first, int64_t last, const dfrc_sizes *sizes)
{
    row_ends start = ends_before(from, first), end = from->frame[last].ends;
    dfrc_observation news = {.time_ns = from->frame[last].time_ns, .channel_points = from->points};
    if ((news.sounding_count = newest(end.soundings - start.soundings, sizes->max_soundings))) {
        news.soundings = from->soundings + end.soundings - news.sounding_count;
        news.channels = from->channels + (end.soundings - news.sounding_count) * from->points * from->antennas;
    }
    if ((news.report_count = newest(end.reports - start.reports, sizes->max_reports)))
        news.reports = from->reports + end.reports - news.report_count;
    if ((news.cue_count = newest(end.cues - start.cues, sizes->max_cues)))
        news.cues = from->cues + end.cues - news.cue_count;
    if ((news.detection_count = newest(end.detections - start.detections, sizes->max_detections)))
        news.detections = from->detections + end.detections - news.detection_count;
    for (int64_t index = first; index <= last; index++) {
        const recorded_frame *frame = from->frame + index;
        if (frame->new_demand) {
            static const dfrc_demand nobody;
            news.demand_count = frame->ends.demand - ends_before(from, index).demand;
            news.demand = news.demand_count ? from->demand + frame->ends.demand - news.demand_count : &nobody;
        }
        if (frame->hardware >= 0) {
            news.antennas_working = from->hardware + frame->hardware * (from->antennas + from->rf_chains);
            news.chains_working = news.antennas_working + from->antennas;
        }
    }
    return news;
}
