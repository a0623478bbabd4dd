#define _GNU_SOURCE
#include "replay_output.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "replay_process.h"

enum { FORMAT_VERSION = 1 };
static const char *drafts[2];

static void remove_drafts(void)
{
    for (int at = 0; at < 2; at++)
        if (drafts[at])
            unlink(drafts[at]);
}

output open_output(const char *path, const char *kind)
{
    output out = {.path = path};
    struct stat facts;
    int exists = !stat(path, &facts);
    if (exists && S_ISREG(facts.st_mode) && facts.st_size) {
        char ours[40], found[40] = "";
        FILE *old = fopen(path, "r");
        size_t length = (size_t)snprintf(ours, sizeof ours, OPENING, kind);
        if (!old || fread(found, 1, length, old) != length || strcmp(found, ours))
            fail(EXIT_INPUT, "%s exists, and is no earlier result of this kind. Choose another name.", path);
        fclose(old);
    }
    if (lstat(path, &facts) || S_ISREG(facts.st_mode)) {
        if (asprintf(&out.draft, "%s.%ld.tmp", path, (long)getpid()) < 0)
            fail(EXIT_SYSTEM, "out of memory.");
        drafts[drafts[0] != NULL] = out.draft;
        atexit(remove_drafts);
    }
    if (!*path || !(out.file = fopen(out.draft ? out.draft : path, "w")))
        fail(EXIT_INPUT, "cannot write '%s': %s. Choose another name.", path, strerror(errno));
    return out;
}

void begin_json(output *out, const char *kind)
{
    char started[32];
    time_t now = time(NULL);
    strftime(started, sizeof started, "%Y-%m-%dT%H:%M:%S+00:00", gmtime(&now));
    fprintf(out->file, OPENING "\"format_version\": %d,\n  \"date\": \"%s\",\n", kind, FORMAT_VERSION, started);
}

void close_output(output *out)
{
    if ((ferror(out->file) | fclose(out->file)) || (out->draft && rename(out->draft, out->path)))
        fail(EXIT_SYSTEM, "cannot write %s: %s.", out->path, strerror(errno));
}

void write_text(FILE *file, const char *text)
{
    fputc('"', file);
    for (const unsigned char *at = (const void *)text; *at; at++)
        fprintf(file, *at < ' ' || *at > '~' || *at == '"' || *at == '\\' ? "\\u%04x" : "%c", *at);
    fputc('"', file);
}
