"""The ADMM over a band, on a fixed subset, with sixteen subbands to a vector. ``rounds`` calls the rest.

    minimise the mean over b of |W_b|^2, with the users' and the floors' constraints in each subband b,
    and the ceilings and antenna limits on the mean

Only the ceilings and the antenna limits tie the subbands together. With their multipliers lambda, subband b minimises

    tr(W_b^H Q W_b),    Q = I + sum over l of lambda_l a_l a_l^H

under its own r constraints, a row each for the users, their drifts and the floors. A round factors Q once, runs a few
iterations in every subband, measures the band's pattern, and takes a Newton step on lambda.

Q has the carrier's steering vectors. The floors and the measured pattern follow the frequency, so squint costs a
little power, and no constraint.
"""
