/* Closes the loop: users report what the timed station's own designs give them on the recorded true channels.
 * The recorded reports would not do, since they are of the simulation's designs. */
#ifndef REPLAY_FEEDBACK_H
#define REPLAY_FEEDBACK_H

#include "replay_recording.h"

void start_feedback(const recording *from); /* also drops those on their way */
void measure_reports(const recording *from, int64_t frame, const dfrc_command *command);
void deliver_reports(const recording *from, dfrc_observation *news); /* in place of the recorded ones */

#endif
