"""Where the station points its sector, and the mask that it holds the beampattern to."""
