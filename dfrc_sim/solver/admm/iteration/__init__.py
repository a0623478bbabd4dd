"""The ADMM on a fixed subset of the antennas. ``loop`` calls the rest."""
