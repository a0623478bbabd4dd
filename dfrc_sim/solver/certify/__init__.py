"""Lower bounds, proofs of infeasibility and the exact optimum."""
