"""The figures that every verdict judges, and the share that each may reach."""

LIMIT = 0.01
NAMES = {"sinr_outage": "SINR outage", "radar_outage": "radar outage", "deadline_miss": "deadline misses"}
LEAST_COVERAGE = 0.1  # a ceiling judged on less of the sidelobe grid than this is never said to hold
