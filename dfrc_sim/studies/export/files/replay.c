/* The stress test, on the target: plays recorded observations to the station, and times each step. */
#include "replay.h"

#include <errno.h>
#include <getopt.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const char USAGE[] =
    "usage: replay [OPTION...]\n"
    "Plays recorded observations to the exported station, and times each step.\n\n"
    "  --frames F              how many (default: those recorded; more repeat them, from a reset)\n"
    "  --clock wall|modelled   measure this machine (default), or repeat the frames of dfrc-sim run\n"
    "  --out FILE.json         the result, for dfrc-sim report (default: replay.json)\n"
    "  --paced                 release a frame every frame period (default: back to back)\n"
    "  --busy-wait             spin between paced frames instead of sleeping\n"
    "  --budget-us US          another deadline than the scenario's\n"
    "  --max-miss-rate SHARE   exit with 1 if more deadlines are missed, as 0.001\n"
    "  --min-feasible SHARE    exit with 1 if fewer designs are feasible, as 99%\n"
    "  --designs FILE.jsonl    also write each design's weights, a line a step\n"
    "  --observations FILE     the recording (default: observations.bin beside this program)\n"
    "  --calibrate             time counted work instead, for dfrc-sim calibrate --from\n"
    "                          (defaults: calibration.bin in, calibration.json out)\n"
    "  --duration-s S          how long to calibrate (default: 30)\n"
    "  --pin CORE              run on this core alone, counted from 0\n"
    "  --realtime-priority P   run under SCHED_FIFO at this priority, 1 to 99\n"
    "  --lock-memory           keep the process's pages in RAM\n\n"
    "exit codes: 0 done, 1 a limit you set was missed, 2 bad input, 3 the system failed, 130 interrupted\n";

volatile sig_atomic_t interrupted;

static void interrupt(int signal_number) { interrupted = signal_number; }

void fail(int code, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fputs("replay: error: ", stderr);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
    exit(code);
}

void *allocate(size_t count, size_t size)
{
    size_t bytes = count * size;
    int fits = bytes / (size_t)sysconf(_SC_PAGESIZE) < (size_t)sysconf(_SC_PHYS_PAGES);
    char *memory = fits ? calloc(bytes + 1, 1) : NULL;
    if (!memory)
        fail(EXIT_SYSTEM, "there is no room for %zu MiB. Play or export fewer --frames.", bytes >> 20);
    for (size_t at = 0; at < bytes; at += 4096)
        ((volatile char *)memory)[at] = 0;
    return memory;
}

static double number(const char *name, const char *text, double least, double most, int whole)
{
    char *end;
    double value = strtod(text, &end);
    if (end != text && most == 1 && !strcmp(end, "%"))
        value /= 100, end++;
    if (end == text || *end || !(value >= least && value <= most) || (whole && value != floor(value)))
        fail(EXIT_INPUT, "--%s must be a %snumber from %.10g to %.10g, not '%s'.", name, whole ? "whole " : "", least,
             most, text);
    return value;
}

static options parse(int count, char **words)
{
    static const struct option known[] = {
        {"frames", 1, 0, 'f'},        {"clock", 1, 0, 'c'},        {"out", 1, 0, 'o'},
        {"paced", 0, 0, 'p'},         {"busy-wait", 0, 0, 'w'},    {"budget-us", 1, 0, 'b'},
        {"max-miss-rate", 1, 0, 'm'}, {"min-feasible", 1, 0, 'e'}, {"designs", 1, 0, 'd'},
        {"observations", 1, 0, 'i'},  {"calibrate", 0, 0, 'C'},    {"duration-s", 1, 0, 's'},
        {"pin", 1, 0, 'P'},           {"lock-memory", 0, 0, 'L'},  {"realtime-priority", 1, 0, 'R'},
        {"help", 0, 0, 'h'},          {0, 0, 0, 0}};
    options asked = {.pin = -1, .realtime_priority = -1, .max_miss_rate = -1, .min_feasible = -1};
    const char *stress_only = NULL;
    for (int letter, at = 0; (letter = getopt_long(count, words, "h", known, &at)) != -1;) {
        const char *name = known[at].name;
        switch (letter) {
        case 'f': asked.frames = (int64_t)number(name, optarg, 1, 1e9, 1); break;
        case 'o': asked.out = optarg; break;
        case 'p': asked.paced = 1; break;
        case 'w': asked.busy_wait = 1; break;
        case 'b': asked.budget_us = number(name, optarg, 0.001, 1e7, 0); break;
        case 'm': asked.max_miss_rate = number(name, optarg, 0, 1, 0); break;
        case 'e': asked.min_feasible = number(name, optarg, 0, 1, 0); break;
        case 'd': asked.designs = optarg; break;
        case 'i': asked.observations = optarg; break;
        case 'C': asked.calibrate = 1; break;
        case 's': asked.duration_s = number(name, optarg, 0.001, 3600, 0); break;
        case 'P': asked.pin = (int)number(name, optarg, 0, 65535, 1); break;
        case 'R': asked.realtime_priority = (int)number(name, optarg, 1, 99, 1); break;
        case 'L': asked.lock_memory = 1; break;
        case 'c':
            asked.modelled = !strcmp(optarg, "modelled");
            if (!asked.modelled && strcmp(optarg, "wall"))
                fail(EXIT_INPUT, "--clock must be wall or modelled, not '%s'.", optarg);
            break;
        case 'h': fputs(USAGE, stdout); exit(0);
        default: fail(EXIT_INPUT, "see replay --help.");
        }
        if (strchr("fcpwbmed", letter))
            stress_only = name;
    }
    if (optind < count)
        fail(EXIT_INPUT, "'%s' is no option. See replay --help.", words[optind]);
    if (asked.calibrate && stress_only)
        fail(EXIT_INPUT, "--%s has no effect with --calibrate. Leave one out.", stress_only);
    if (asked.duration_s && !asked.calibrate)
        fail(EXIT_INPUT, "--duration-s is for --calibrate. Give --frames instead.");
    if (asked.paced && asked.modelled)
        fail(EXIT_INPUT, "--paced needs the wall clock. Leave out --clock modelled.");
    if (asked.busy_wait && !asked.paced)
        fail(EXIT_INPUT, "--busy-wait has no effect back to back. Add --paced.");
    if (asked.out && asked.designs && !strcmp(asked.out, asked.designs))
        fail(EXIT_INPUT, "--out and --designs name the same file. Choose two names.");
    if (!asked.duration_s)
        asked.duration_s = 30;
    return asked;
}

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
    options asked = parse(count, words);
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
    if (!asked.frames)
        asked.frames = first->frames - first_played(first, &asked);

    sigaction(SIGINT, &(struct sigaction){.sa_handler = interrupt}, NULL);
    sigaction(SIGTERM, &(struct sigaction){.sa_handler = interrupt}, NULL);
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
