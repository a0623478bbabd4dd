"""A run's columns and logs, and the folder that holds them."""
