"""What goes on air: each command is checked, held to the hardware, and switched in."""
