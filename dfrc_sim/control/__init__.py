"""The frame-by-frame controller, usable alone in any loop."""
