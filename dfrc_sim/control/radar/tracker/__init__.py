"""The radar's tracker: from detections to tracks, and from tracks to a sector."""
