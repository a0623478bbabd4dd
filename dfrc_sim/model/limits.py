"""Sizes past which a frame problem is refused."""

MAX_ANTENNAS = 1024
MAX_SERVED_USERS = 256
MAX_MASK_SAMPLES = 20_000
MAX_SUBBANDS = 1024
MAX_BAND_POINTS = 4096  # an NR carrier has at most 3300 subcarriers
