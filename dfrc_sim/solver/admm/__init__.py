"""The default method: a warm-started ADMM on Z = A W, with a subset search in the time left over."""
