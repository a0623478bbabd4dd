"""A station's messages, their compiled form, and the copying between the two."""
