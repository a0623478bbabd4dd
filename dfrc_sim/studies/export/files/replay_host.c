#define _GNU_SOURCE
#include "replay_host.h"

#include <errno.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/utsname.h>
#include <time.h>
#include <unistd.h>

#include "replay_output.h"
#include "replay_process.h"

static struct {
    const char *name;
    int value;
    char problem[200]; /* empty if it was applied */
} settings[3];
static int setting_count;
static double load_average;

int64_t now_ns(void *unused)
{
    struct timespec time;
    (void)unused;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * INT64_C(1000000000) + time.tv_nsec;
}

void wait_until(int64_t time_ns, int busy)
{
    struct timespec time = {time_ns / 1000000000, time_ns % 1000000000};
    while (now_ns(NULL) < time_ns && !interrupted)
        if (!busy)
            clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &time, NULL);
}

counters read_counters(void)
{
    struct rusage usage = {0};
    getrusage(RUSAGE_THREAD, &usage);
    return (counters){usage.ru_nivcsw, usage.ru_minflt + usage.ru_majflt};
}

/* A setting that the system refuses is reported, and the measurement goes on. */
static void record(const char *name, int value, int refused, const char *mend)
{
    char *problem = settings[setting_count].problem;
    if (refused) {
        snprintf(problem, sizeof settings->problem, "%s. %s", strerror(errno), mend);
        fprintf(stderr, "replay: note: %s was not applied: %s\n", name, problem);
    }
    settings[setting_count].name = name;
    settings[setting_count++].value = value;
}

void prepare_host(const options *asked)
{
    getloadavg(&load_average, 1);
    prctl(PR_SET_TIMERSLACK, 1UL, 0UL, 0UL, 0UL); /* a sleep would otherwise run 50 us over */
    if (asked->pin >= 0) {
        cpu_set_t cores;
        CPU_ZERO(&cores);
        CPU_SET(asked->pin, &cores);
        record("pin", asked->pin, sched_setaffinity(0, sizeof cores, &cores),
               "Choose a core that this process may use; they count from 0.");
    }
    if (asked->lock_memory)
        record("lock_memory", 1, mlockall(MCL_CURRENT), "It needs CAP_IPC_LOCK, or ulimit -l unlimited.");
    if (asked->realtime_priority >= 0) {
        struct sched_param priority = {.sched_priority = asked->realtime_priority};
        record("realtime_priority", asked->realtime_priority, sched_setscheduler(0, SCHED_FIFO, &priority),
               "It needs CAP_SYS_NICE, or a higher ulimit -r.");
    }
}

/* The first line of a file that starts with `key`, from after its colon. NULL if there is none. */
static const char *fact(const char *path, const char *key)
{
    static char line[4096];
    FILE *file = fopen(path, "r");
    char *found = NULL;
    while (file && !found && fgets(line, sizeof line, file))
        if (!strncmp(line, key, strlen(key)))
            found = *key && strchr(line, ':') ? strchr(line, ':') + 1 : line;
    if (file)
        fclose(file);
    if (found)
        found[strcspn(found, "\n")] = 0;
    return found ? found + strspn(found, " \t") : NULL;
}

static void write_fact(FILE *file, const char *name, const char *text)
{
    fprintf(file, "\"%s\": ", name);
    if (text && *text)
        write_text(file, text);
    else
        fputs("null", file);
    fputs(", ", file);
}

/* qemu-user shows a program the /proc of the machine below it. */
static int emulated(void)
{
#ifdef __aarch64__
    const char *kernel = fact("/proc/sys/kernel/arch", "");
    return (kernel && strcmp(kernel, "aarch64")) || fact("/proc/cpuinfo", "vendor_id");
#else
    const char *kernel = fact("/proc/sys/kernel/arch", "");
    return (kernel && strcmp(kernel, "x86_64")) || fact("/proc/cpuinfo", "CPU implementer");
#endif
}

void write_host(FILE *file)
{
    struct utsname system;
    char text[300];
    fputs("  \"settings\": [", file);
    for (int at = 0; at < setting_count; at++) {
        fprintf(file, "%s{\"name\": \"%s\", \"value\": %d, ", at ? ", " : "", settings[at].name, settings[at].value);
        write_fact(file, "problem", settings[at].problem);
        fprintf(file, "\"applied\": %s}", *settings[at].problem ? "false" : "true");
    }
    fputs("],\n  \"machine\": {", file);
    uname(&system);
    const char *cpu = fact("/proc/device-tree/model", "");
    cpu = cpu ? cpu : fact("/proc/cpuinfo", "model name");
    write_fact(file, "cpu", cpu ? cpu : system.machine);
    write_fact(file, "architecture", system.machine);
    snprintf(text, sizeof text, "/sys/devices/system/cpu/cpu%d/cpufreq/scaling_governor", sched_getcpu());
    write_fact(file, "governor", fact(text, ""));
    write_fact(file, "isolated_cores", fact("/sys/devices/system/cpu/isolated", ""));
    write_fact(file, "clock_source", fact("/sys/devices/system/clocksource/clocksource0/current_clocksource", ""));
    snprintf(text, sizeof text, "%s %s %s", system.sysname, system.release, system.version);
    write_fact(file, "kernel", text);
    write_fact(file, "compiler", __VERSION__);
    fprintf(file, "\"logical_cores\": %ld, \"load_average\": %.2f, \"emulated\": %s},\n", sysconf(_SC_NPROCESSORS_ONLN),
            load_average, emulated() ? "true" : "false");
    if (emulated())
        fputs("replay: note: this is an emulator, which proves answers and not times.\n", stderr);
}
