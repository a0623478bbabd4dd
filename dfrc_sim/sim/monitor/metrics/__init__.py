"""What the monitor measures. A metric is one class in one file, listed in ``registry``."""
