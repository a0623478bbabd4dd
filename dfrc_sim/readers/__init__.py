"""Files that users bring: trajectories, channel series, hardware profiles."""
