"""The figures that every verdict judges, and the share that each may reach."""

LIMIT = 0.01
NAMES = {"sinr_outage": "SINR outage", "radar_outage": "radar outage", "deadline_miss": "deadline misses"}
