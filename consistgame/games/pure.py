"""A finite game of which only pure play is used. It has no rows: a law of shocks makes its own."""

from collections.abc import Mapping

import numpy as np

from consistgame.core import limits
from consistgame.core.arrays import Bools, Ints
from consistgame.core.errors import InputError, counted, listing
from consistgame.data.dataset import Dataset, FiniteDataset
from consistgame.data.schema import Model
from consistgame.games.finite import FiniteGame, covariates_at
from consistgame.games.noise import without_noise
from consistgame.games.payoffs import Payoffs
from consistgame.games.terms import all_profiles, distinct

PURE = 1e-12  # play that puts no more than this share on other profiles is pure, but for rounding
MISSED = 3  # a profile never seen is worth a word if unrelated choices would give it this often
_BUDGET = "a budget in place of --shocks: --sigma, --delta or --delta-ratio."
_BUDGETS = f"Use {_BUDGET}"


class PureGame(FiniteGame):
    def __init__(self, data: Dataset, model: Model, at: Mapping[str, float]) -> None:
        if not isinstance(data, FiniteDataset):
            raise InputError("--shocks is for finite games, and these are Cournot data", _BUDGETS)
        if data.slacks is not None and (np.nan_to_num(data.slacks) > 0).any():
            place = data.place(int(np.nanargmax(data.slacks > 0)))
            cause = "--shocks takes play as an exact equilibrium, so it allows no `slack`"
            raise InputError(cause, f"Remove it, or use {_BUDGET}", place)
        profiles = data.table_entries // len(data.players)
        limits.require("PROFILES", profiles, "--shocks", f"Keep fewer players, or use {_BUDGET}")
        actions, pure = pure_play(data)
        if not pure.any():
            raise InputError("--shocks needs pure play, and no observation is pure", _BUDGETS)
        self.data, self.model = data, model
        self.covariates = {n: without_noise(data.covariate(n)) for n in data.covariate_names}
        self.payoffs = Payoffs(data, model.terms, covariates_at(data, model, at))
        self.names, self.shock_features = self.payoffs.names, self._shock_features()
        self.units, self.at_least_zero = self._units(), self._bounds()
        self.blocks, self.extras, self.equal_zero = [], [], []
        # Each observation's profile. All play that is not pure is one more outcome, the last.
        strides = np.cumprod([1, *data.shape[:0:-1]])[::-1]
        self.outcomes: Ints = np.where(pure, strides @ actions, profiles)
        self.warnings = _unused(data, pure) + self._missing_markets(actions[:, pure])

    def _missing_markets(self, actions: Ints) -> list[str]:
        """A list of entrants has no row for a market that nobody entered."""
        if self.payoffs.features is None:
            return []
        profiles = all_profiles(self.data.shape)
        paid = np.any([own.at(profiles) for own in distinct(self.payoffs.features)[0]], axis=0)
        for idle in profiles.T[~np.broadcast_to(paid, profiles.shape[1])][:1]:
            taken = actions == idle[:, None]
            if not taken.all(axis=0).any() and taken.mean(axis=1).prod() * taken.shape[1] > MISSED:
                labels = [own.actions[k] for own, k in zip(self.data.players, idle, strict=True)]
                return [
                    f"No market has the profile ({listing(labels, 8)}). If markets that nobody "
                    "entered are missing from the file, the answer is wrong: add them."
                ]
        return []

    @property
    def shock_count(self) -> int:
        features = self.shock_features
        return len(self.data) * (self.data.table_entries if features is None else len(features))


def pure_play(data: FiniteDataset) -> tuple[Ints, Bools]:
    """Each player's likeliest action, (players, observations), and where nothing else is played."""
    play, count = data.play, len(data)
    actions, pure = np.zeros((len(data.shape), count), np.intp), np.ones(count, bool)
    for player, size in enumerate(data.shape):
        weighted = play.strategies[player].T * play.weights
        shares = np.array([np.bincount(play.owners, own, count) for own in weighted], float)
        if len(play.tables):
            tables = np.moveaxis(play.tables, 1 + player, 0)
            shares[:, play.table_owners] = tables.reshape(size, len(play.tables), -1).sum(axis=2)
        most = shares.max(axis=0)
        actions[player] = np.arange(size) @ (shares == most) % size
        pure &= most >= (1 - PURE) * shares.sum(axis=0)
    return actions, pure


def _unused(data: FiniteDataset, pure: Bools) -> list[str]:
    warnings = []
    if data.payoffs is not None and not np.isnan(data.payoffs).all():
        warnings.append("--shocks uses only the choices, and not the payoffs that were seen.")
    if not pure.all():
        warnings.append(
            f"Play is not pure in {counted(int((~pure).sum()), 'observation')} of {len(pure):,}. "
            "They are kept as one more outcome, which every game allows."
        )
    return warnings
