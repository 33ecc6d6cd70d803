"""Each threshold that can change a confidence set's answer. docs/confidence.md lists them.

Lengths are in whitened coordinates, where a step of 1 moves a typical gain by one σ.
"""

WALL_TOLERANCE = 1e-9  # how far a point may break a restriction, relative to its own length
LONGEST = 1e3  # a point further out than this gets no more allowance for its length
STATIONARY_TOLERANCE = 1e-7  # what the multipliers leave unbalanced, relative to the target
GAP_TOLERANCE = 1e-6  # the gap on an end, and the gain that a Newton step could still promise
LEAST_TOLERANCE = 1e-5  # the gap on a least value, relative to 1 plus that value
FORECAST_TOLERANCE = 1e-5  # the gradient left in the best fit's log likelihood, for each market
CONTRADICTION_TOLERANCE = 1e-10  # what a sum of restrictions may leave of 0 >= 1
# A singular value or a coefficient this small, relative to the largest, is rounding error: the
# direction is seen by no gain, or is pinned by the equalities.
UNSEEN = 1e-11
DATA_ROUNDING = 5e-16  # nor does a gain see what is this small beside its covariates' means
ROUNDING = 1e-14  # what intercepts may leave of a covariate's mean, relative to it
# A target with less than this share of its length in unseen directions has none there. It is the
# rounding error in those directions when covariates are nearly collinear.
UNSEEN_SHARE = 1e-8
