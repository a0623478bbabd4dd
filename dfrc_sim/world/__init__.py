"""What is true: where users are, their channels, the radar sector and timed events."""
