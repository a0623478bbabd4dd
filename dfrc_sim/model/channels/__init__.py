"""The channel models, a file each. ``registry`` finds them, and ``base`` says how to write one."""
