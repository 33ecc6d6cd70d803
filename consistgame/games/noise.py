"""Float noise in the data, where 0 and almost 0 would give different answers.

Whoever computed a payoff of 0 as a sum of larger terms was left with their rounding. Elsewhere
such noise moves an answer by as little as itself, and is left alone.
"""

import numpy as np

from consistgame.core.arrays import Bools, Floats
from consistgame.core.stacks import DenseStack, Stack

# Noise, relative to the largest value in the same column.
OWN_NOISE = 1e-14
# A player whose every payoff is this small beside another's has only noise, which is no scale.
ALL_NOISE = 1e-13
# A payoff that contradicts the model by this little, beside the largest of any player, is noise.
# So are contradictions in data that hold no payoff above this, and so have no scale of their own.
CONTRADICTION_NOISE = 1e-12
# Taking the known terms from a payoff leaves this much of 0, relative to the player's largest.
LEFT_OVER = 4e-15
# Rows of height 1 that a sum of others meets this closely are that sum: play holds no more digits.
SAME_ROW = 1e-9
# A value this many times a covariate's middling one, such as a code for missing, sets no scale.
FAR_OUT = 1e5


def without_noise(covariate: Floats) -> Floats:
    """Rows are scaled by their shocks, which can make a whole row of a covariate of 1e-15."""
    sizes = np.abs(covariate)
    noise = (sizes <= OWN_NOISE * sizes.max(initial=0)) & (sizes > 0)
    if not noise.any():
        return covariate
    # Beside one huge value, real ones are that small too. They are not so beside the median, nor,
    # where the median is itself noise, in themselves.
    noise &= sizes <= max(CONTRADICTION_NOISE * np.median(sizes[sizes > 0]), CONTRADICTION_NOISE)
    return np.where(noise, 0.0, covariate)


def usual_size(covariate: Floats) -> float:
    """The largest value; or a middling one, if the largest is far from it."""
    sizes = np.abs(covariate)
    some = sizes[:: len(sizes) // 2000 + 1]
    middle = float(np.median(some[some > 0])) if some.any() else 0.0
    return middle if 0 < FAR_OUT * middle < sizes.max() else float(sizes.max())


def own_payoffs(payoffs: Floats, player: int) -> Floats:
    """One player's column of (observations, players), which is NaN where it was not seen."""
    own = payoffs[:, player]
    return own * 0.0 if 0 < _largest(own) <= ALL_NOISE * _largest(payoffs) else own


def clear_payoff_noise(
    shocks: Stack, unknowns: Stack, rhs: Floats, equal: Bools, payoffs: Floats, player: int
) -> None:
    """Zero, in place, what is left of a payoff that the model fixes. Its row is each block's last.

    No shock can mend such a row, so its rounding error would leave no game that fits.
    """
    left = np.abs(rhs[:, -1])
    rhs[left <= LEFT_OVER * _largest(payoffs[:, player]), -1] = 0.0
    if not isinstance(shocks, DenseStack) or not isinstance(unknowns, DenseStack):
        return  # only a shock on every payoff is held sparse, and that mends any payoff
    largest = _largest(payoffs)
    scale = largest if largest > CONTRADICTION_NOISE else 1.0
    small = (left <= CONTRADICTION_NOISE * scale) & (rhs[:, -1] != 0)
    blocks = np.flatnonzero(small)
    blocks = blocks[~rhs[blocks, :-1].any(axis=1)]
    if len(blocks):
        rows = np.concatenate([shocks.values[blocks], unknowns.values[blocks]], axis=2)
        rows[:, -1] *= np.sign(rhs[blocks, -1:])
        if (wrong := _cannot_be_positive(rows, equal[blocks, :-1])).any():
            only_noise = _largest(payoffs[:, player]) <= CONTRADICTION_NOISE * scale
            rhs[blocks if only_noise else blocks[wrong], -1] = 0.0


def _cannot_be_positive(rows: Floats, equal: Bools) -> Bools:
    """For each block, whether minus its last row is a sum of the others, which are at least 0."""
    heights = np.abs(rows).max(axis=1, keepdims=True)
    rows = rows / np.where(heights > 0, heights, 1.0)
    others, wanted = rows[:, :-1], -rows[:, -1:]
    found = np.zeros(len(rows), bool)
    for used in (others * equal[:, :, None], others):
        weights = wanted @ np.linalg.pinv(used, rcond=SAME_ROW / 10)
        missed = np.abs(weights @ used - wanted).max(axis=(1, 2), initial=0)
        found |= (missed <= SAME_ROW) & (equal | (weights[:, 0] >= -SAME_ROW)).all(axis=1)
    return found


def _largest(values: Floats) -> float:
    return float(np.fmax.reduce(np.abs(values), axis=None, initial=0.0))
