"""A frame's problem on its way in (scaled, tightened, matched to the last one), and its solution on the way out."""
