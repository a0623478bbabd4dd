"""The default method: a warm-started ADMM on Z = A W, with a subset search in the time left over.

Read ``frame`` (the entry points) and ``schedule`` (the stages of a frame) first; ``state`` gives the notation.

    problem/     a frame's problem on its way in, and its solution on the way out
    iteration/   the ADMM on a fixed subset of the antennas
    band/        the same over a band, with a precoder in each subband
    search/      which subset to use, and when to switch to it
"""
