"""What allocation-free kernels are built from: records, vectors, linkage and the clock."""
