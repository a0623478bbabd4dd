/* How the process ends: exit codes, errors, Ctrl-C, and running out of memory. */
#ifndef REPLAY_PROCESS_H
#define REPLAY_PROCESS_H

#include <signal.h>
#include <stddef.h>

enum { EXIT_LIMIT = 1, EXIT_INPUT = 2, EXIT_SYSTEM = 3, EXIT_INTERRUPTED = 130 };

extern volatile sig_atomic_t interrupted;

void catch_interrupts(void); /* SIGINT and SIGTERM then set `interrupted` */
_Noreturn void fail(int code, const char *format, ...) __attribute__((format(printf, 2, 3)));
void *allocate(size_t count, size_t size); /* zeroed, with every page touched */

#endif
