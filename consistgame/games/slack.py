"""How far from exact equilibrium each observation may be."""

import math

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.core.errors import InputError
from consistgame.data.dataset import FiniteDataset, Form


def stated_slack(data: FiniteDataset, default: float) -> Floats:
    """Each observation's own slack, or else the default."""
    if data.slacks is None:
        return np.full(len(data), default)
    return np.where(np.isnan(data.slacks), default, data.slacks)


def sampling_slack(data: FiniteDataset, payoff_range: float, risk: float) -> Floats:
    """For each observation, the slack that covers sampling error on an action always played.

    An action played n_i times in n rounds gets R·√(2 n_i ln(M/α))/n, by Hoeffding's inequality
    and a union bound over the dataset's M possible deviations. That is this value times √(n_i/n).
    """
    play = data.play
    counted = play.forms == Form.COUNTS
    if not counted.any():
        remedy = "Give play as `counts` (import --group does), or leave the option out."
        raise InputError("--payoff-range needs counts, and the data have none", remedy)
    rounds = play.tables[counted[play.table_owners]].reshape(int(counted.sum()), -1).sum(axis=1)
    deviations = max(len(data) * sum(size * (size - 1) for size in data.shape), 1)
    slack = np.zeros(len(data))
    slack[counted] = payoff_range * np.sqrt(2 * math.log(deviations / risk) / rounds)
    return slack
