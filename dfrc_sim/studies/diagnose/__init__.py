"""Finds by experiment why a scenario falls short, and what mends it."""
