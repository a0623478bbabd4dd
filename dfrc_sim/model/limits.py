"""Sizes past which a frame problem is refused."""

MAX_ANTENNAS = 1024
MAX_SERVED_USERS = 256
MAX_MASK_SAMPLES = 20_000
