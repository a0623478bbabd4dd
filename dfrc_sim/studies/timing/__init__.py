"""Timing on real hardware: the stress test, the capacity search and calibration."""
