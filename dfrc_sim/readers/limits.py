"""Sizes past which a file is refused."""

MAX_TRACE_BYTES = 2 * 2**30  # of a trajectory, on disk or unpacked
MAX_GZIP_RATIO = 200  # real traces pack 5 to 30 times
GZIP_FREE_BYTES = 16 * 2**20  # unpacked before the ratio counts
MAX_LINE_CHARS = 2**20
MAX_XML_TOKEN_BYTES = 4 * 2**20  # of one tag or comment
MAX_XML_DEPTH = 64
MAX_XML_NAMES = 10_000
MAX_COLUMNS = 4096
MAX_TRACKS = 100_000
MAX_SAMPLES = 20_000_000
MAX_ID_CHARS = 256
MAX_MAGNITUDE_M = 1e8
MAX_GEO_DISTANCE_M = 500_000  # the flat map is 0.3% short there
MAX_TOML_BYTES = 4 * 2**20
MAX_ARRAY_BYTES = 2 * 2**30  # of a CSI array, as declared and as held in memory
MAX_CSI_USERS = 100_000
MAX_VARIABLES = 10_000
