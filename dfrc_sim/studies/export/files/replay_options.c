#include "replay_options.h"

#include <getopt.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "replay_process.h"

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

options parse_options(int count, char **words)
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
