"""Experiments made of many solves or runs."""
