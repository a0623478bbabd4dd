"""Scenario keys crossed with seeds, on local processes or on Dask."""
