"""Whom the station serves, and what it expects of their channels."""
