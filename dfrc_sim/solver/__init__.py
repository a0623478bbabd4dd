"""Methods and certificates for the frame problem. Knows no SimPy and no files."""
