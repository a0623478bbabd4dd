"""The solver's constants, in its scaled units.

They were chosen on cold solves, channel tracks and a station's problems together.
"""

LOWEST, HIGHEST = 1e-14, 1e12  # levels stay where single precision can square them
RELAXATION = 1.6
BURST, SHORT_BURST = 4, 2  # iterations between two looks at the iterate, and the same where they are few

# The iteration aims a little inside the constraints, so that an iterate is feasible long before it has converged.
CEILING_MARGIN = 0.006  # a share of each ceiling and antenna limit
LEAK_MARGIN = 0.002  # a share added to each user's interference
FLOOR_MARGIN = 5e-5  # scaled power added to each floor and user's signal; it matters where those cost next to nothing
SLACK_SHARE = 0.8  # of the audit's tolerance that an iterate may use; the rest is left to rounding
HURRIED_CEILING_SHARE, CONCEDING_CEILING_SHARE = 3.0, 6.0  # times CEILING_MARGIN, where iterations are few
FINAL_MARGIN_SHARE = 0.03  # of all these, at the end of a cold solve that has time to converge

# Limits on the duals. Where constraints conflict, the side with the lower limit gives way.
YIELDING_LIMIT, FIRM_LIMIT, HARDWARE_LIMIT = 30.0, 1e3, 1e4
MAX_DUAL_SCALE = 100.0  # the limits grow with |W|, up to this
MAX_ERROR_LOAD = 1e4  # the most |W|^2 that is counted as the users' noise, where it has no fixed point

# A tight constraint's rho is RHO_PER_MULTIPLIER times its multiplier, and at least that of its kind.
RHO_PER_MULTIPLIER = 4.0
USER_RHO, FLOOR_RHO, CEILING_RHO = 2.5, 2.0, 4.0
SLACK_RHO, UNKNOWN_RHO = 0.15, 1.0  # for a slack constraint, and for a ceiling at a cold start
MAX_RHO = 4000.0  # single precision loses about rho x 1e-7 in the W step
TIGHT_FILL = 0.8  # the share of its level from which a constraint counts as tight
ADAPT_EVERY = 8  # iterations
RHO_TOO_LOW, RHO_TOO_HIGH = 2.5, 6.0  # how far off a rho must be to pay for factoring again
# While constraints stay unmet every rho grows, and afterwards it falls back.
RHO_GROWS_AFTER, RHO_GROWTH, RHO_DECAY, MAX_RHO_SCALE = 24, 1.5, 0.7, 30.0

# When to stop on one subset: a tolerance as a share of the power, and a limit on iterations.
TRIAL_TOLERANCE, TRIAL_ITERATIONS = 2e-3, 80
TRACK_TOLERANCE, TRACK_ITERATIONS = 1e-3, 200
POLISH_TOLERANCE, POLISH_ITERATIONS = 1e-4, 1000
HURRIED_TOLERANCE, SCARCE_TOLERANCE = 3.5e-3, 5e-3  # stand for the first two where iterations are few, and very few
# How many times its last change an estimate is taken to have still to move, and the same where iterations are few.
CHANGE_WEIGHT, HURRIED_CHANGE_WEIGHT = 3.0, 1.2

START_CHIRP_RAD = 10.0  # the most quadratic phase across the mainlobe at a cold start
