"""The station as a C library for another machine, with the programs that test it there."""
