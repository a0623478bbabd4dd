"""Which subset of the antennas to use, and when to switch to it. ``strategy`` calls the rest."""
