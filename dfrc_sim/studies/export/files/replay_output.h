/* The JSON files that replay writes. Each is a draft until it is closed. */
#ifndef REPLAY_OUTPUT_H
#define REPLAY_OUTPUT_H

#include <stdio.h>

/* How a file of each kind begins, and each line of designs. */
#define OPENING "{\"kind\": \"%s\", "

typedef struct {
    FILE *file;
    const char *path;
    char *draft; /* NULL if the path, such as /dev/stdout, is written directly */
} output;

/* Refuses to replace a file that does not begin as one of `kind` does. */
output open_output(const char *path, const char *kind);
void begin_json(output *out, const char *kind);
void close_output(output *out);
void write_text(FILE *file, const char *text); /* as a JSON string */

#endif
