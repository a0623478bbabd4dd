/* The stress test, on the target: plays recorded observations to the station, and times each step.
 * It needs Linux; the library does not. Each of its parts calls only those on the lines below its own:
 *
 *     result, calibrate
 *     play
 *     station, feedback, designs
 *     host, recording
 *     options, output
 *     process
 */
#define _GNU_SOURCE
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "replay_calibrate.h"
#include "replay_options.h"
#include "replay_output.h"
#include "replay_play.h"
#include "replay_process.h"
#include "replay_recording.h"
#include "replay_result.h"

/* The file of that name beside this program, or else in the working folder. */
static const char *beside(const char *program, const char *name)
{
    const char *slash = strrchr(program, '/');
    char *path;
    if (!slash || asprintf(&path, "%.*s/%s", (int)(slash - program), program, name) < 0)
        return name;
    return access(path, F_OK) && !access(name, F_OK) ? name : path;
}

int main(int count, char **words)
{
    options asked = parse_options(count, words);
    const char *kind = asked.calibrate ? "calibration" : "replay";
    const char *source = asked.calibrate ? "calibration.bin" : "observations.bin";
    source = asked.observations ? asked.observations : beside(words[0], source);
    recording_file file = read_recordings(source);
    const recording *first = file.recordings;
    if (asked.calibrate != (first->config != &dfrc_scenario))
        fail(EXIT_INPUT, "%s is %s for --calibrate. Give the other .bin file.", source,
             asked.calibrate ? "not" : "only");
    if (!asked.calibrate && (first->antennas != DFRC_ANTENNAS || first->rf_chains != DFRC_RF_CHAINS))
        fail(EXIT_INPUT, "%s was recorded on another array. Use the file of its own export.", source);
    if (!asked.calibrate && (first->subbands != DFRC_SUBBANDS || first->points != DFRC_POINTS))
        fail(EXIT_INPUT, "%s was recorded on another band. Use the file of its own export.", source);
    if (!asked.frames)
        asked.frames = first->frames - first_played(first, &asked);

    catch_interrupts();
    output out = open_output(asked.out ? asked.out : asked.calibrate ? "calibration.json" : "replay.json", kind);
    if (asked.calibrate)
        return calibrate(&out, &file, &asked);

    output designs = {0};
    if (asked.designs)
        designs = open_output(asked.designs, "design");
    sample *samples = allocate((size_t)asked.frames, sizeof *samples);
    int64_t played = play(first, &asked, samples, designs.file);
    if (asked.designs)
        close_output(&designs);
    return conclude(&out, &file, &asked, samples, played);
}
