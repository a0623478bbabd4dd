"""Plain data, and the one audit of a design."""
