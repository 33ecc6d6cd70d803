"""Each threshold that can change an answer, with its reason. docs/method.md lists them all.

An engine's own stopping rules are not here: whatever it returns must still pass the check.
"""

# The check of a point and its multipliers

ROW_TOLERANCE = 1e-7  # a row's violation, in typical shocks
BALANCE_TOLERANCE = 1e-7  # what the multipliers leave unbalanced, relative to the objective
FIT_TOLERANCE = 1e-7  # the gap on the smallest norm, relative to it
END_TOLERANCE = 1e-6  # the gap on a bound, relative to what a typical shock moves it by
# Where shocks have very unequal effects, the largest may be one that cannot move an end. So a
# typical shock's effect counts for at most this many times the effects that can.
EFFECT_CAP = 10.0

# Rounding error, which the check allows on top

# In a row, relative to the size of its terms. Semidefinite programs are solved only by interior
# points, which stop sooner; that matters where there are no shocks.
ROUNDING = 1e-13
SEMIDEFINITE_ROUNDING = 1e-9
# Large multipliers magnify it, and must not buy any gap at all. These cap it in a fit's gap and in
# a bound's, as multiples of the rounding in one row.
FIT_ROUNDING_CAP = 1e2
END_ROUNDING_CAP = 1e3
# A size that earns an allowance counts for at most this many times the data's, so that drifting
# far in a free direction earns none.
SIZE_CAP = 1e3
# With a year and its cube, terms are millions of times their sum, and θ's own last digits move the
# rows. That much is allowed, relative to the terms, but never more than a share of a typical shock.
CANCELLING = 2e-15
CANCELLING_CAP = 1e-5

# Infinite ends and empty sets

RAY_TOLERANCE = 1e-9  # a row's fall along a ray of length 1, and the least gain along it
FAINTEST_GAIN = 1e-14  # among nearly collinear unknowns a gain may be less, but not below rounding
RAY_FALL = 1e-5  # that fall relative to the gain: a ray that barely gains must barely fall
EMPTY_BALANCE = 1e-8  # what a contradiction's multipliers leave unbalanced, relative to their size
EMPTY_REACH = 1e3  # a point that escapes a contradiction is this many times the data's size away

# Budgets

# A budget this far below the smallest, relative to it, still admits the best fit: a smallest budget
# that was printed and typed in again has lost digits.
BUDGET_SHORTFALL = 1e-10
# Less than this share of a budget, left over after the best fit, is the subtraction's rounding.
BUDGET_SPARE = 1e-13
# A radius this close to the smallest, relative to it, leaves the shocks no freedom.
BUDGET_TIGHT = 1e-12

# Directions that the rows see

# Singular values of the scaled rows, relative to the largest. Below the first a direction is seen
# by no row. Below the second the unknowns are nearly collinear, and are rotated apart.
SINGULAR = 1e-12
POOR = 1e-3
# The same as SINGULAR, for products of rows, whose eigenvalues are squares with the same rounding.
SINGULAR_PRODUCT = 1e-13
OUTLYING = 1e2  # an unknown that moves rows this much more than the usual one has some huge rows
# Where one row of a cost is this many times as long as another, each is judged on its own scale.
UNEVEN = 1e2

# Whether the best fit is the only one

# Two best fits differ if they are this many typical shocks apart, and this share of their size.
# A bound is proved only to END_TOLERANCE, so less could be its error.
UNIQUE_SHOCKS = 1e-5
UNIQUE_ROUNDING = 1e-10
# They must also be this many times farther apart than rounding in the rows could put them.
UNIQUE_MARGIN = 1e2
# A step of length 1 that moves the named unknowns by less than this moves only auxiliary ones.
UNIQUE_HELD = 1e-6
# A row binds if its multiplier is this share of the largest; less may be what a solver left over.
BINDING = 1e-5
# Those rows hold a direction if they see it this well. For others, the rows themselves are asked.
BINDING_RANK = 1e-4

# Ties in `predict`

# An advantage that a constraint holds at 0 comes back as 0 only to the solver's accuracy: relative
# to a typical shock's effect on it, and to the size of its terms.
TIE_SHOCKS = 1e-7
TIE_ROUNDING = 1e-12
