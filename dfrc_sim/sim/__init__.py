"""The discrete-event simulation, and the run folder that it writes."""
