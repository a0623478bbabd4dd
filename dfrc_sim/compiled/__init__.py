"""What kernels are built from: the cache, records, vectors, linkage and the clock."""
