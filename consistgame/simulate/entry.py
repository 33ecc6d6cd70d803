"""The two-firm entry game.

The design is that of Ziani, Chandrasekaran and Ligett, "Efficiently characterizing games
consistent with perturbed equilibrium observations": a firm earns 0 if it stays out, gamma if it
enters alone and theta if both enter.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from consistgame.core import limits
from consistgame.core.arrays import Floats
from consistgame.core.errors import InputError, quote, suggest
from consistgame.data.dataset import FiniteDataset
from consistgame.data.files import from_arrays
from consistgame.simulate.arguments import non_negative, per_firm, random_streams, whole_number
from consistgame.simulate.tables import mean_payoffs
from consistgame.simulate.two_by_two import SELECTIONS, SUPPORTS, select_equilibria

PARAMETERS = ("gamma_A", "theta_A", "gamma_B", "theta_B")


def simulate_entry(
    *,
    observations: int = 500,
    sigma: float = 0.5,
    shifter_sigma: float = 0.0,
    seed: int = 0,
    gamma: float | Sequence[float] = (5.0, 5.0),
    theta: float | Sequence[float] = (-10.0, -10.0),
    selection: str = "nash",
    shared_shock: bool = False,
) -> FiniteDataset:
    """Markets in which firms A and B play an equilibrium of a perturbed entry game.

    Each entry payoff gets its own N(0, sigma²) shock, or with `shared_shock` a firm's two get the
    same one. If `shifter_sigma` is 0 the payoffs are observed; otherwise each entry payoff has an
    observed N(0, shifter_sigma²) shifter and payoffs are not observed.

    `selection` is "nash" (a uniformly drawn Nash equilibrium, pure or mixed), "vertex" (a uniformly
    drawn vertex of the correlated equilibria) or "mixture" (a flat Dirichlet mixture of those).
    """
    observations = whole_number("--observations", observations, 1)
    sigma = non_negative("--sigma", sigma)
    shifter_sigma = non_negative("--shifter-sigma", shifter_sigma)
    truth = np.stack([per_firm("--gamma", gamma, 2), per_firm("--theta", theta, 2)], axis=1)
    if selection not in SELECTIONS:
        raise InputError(f"--selection is {quote(selection)}", suggest(str(selection), SELECTIONS))
    _, for_shifters, for_play = random_streams(seed, 3)
    limits.require("ROWS", observations, "--observations")
    limits.require("ARRAY_NUMBERS", observations * len(SUPPORTS), "--observations")

    shocks = entry_shocks(observations, sigma, seed, shared_shock)
    shifts = for_shifters.normal(0, shifter_sigma, (observations, 2, 2)) if shifter_sigma else None
    description = (
        f"Simulated entry game: observations={observations}, sigma={sigma}, "
        f"shifter_sigma={shifter_sigma}, seed={seed}, gamma={truth[:, 0].tolist()}, "
        f"theta={truth[:, 1].tolist()}, selection={selection}, shared_shock={bool(shared_shock)}."
    )
    return entry_dataset(truth, shocks, shifts, selection, for_play, description)


def entry_shocks(observations: int, sigma: float, seed: int, shared: bool) -> Floats:
    """The shocks behind `simulate_entry`: (observations, firm, 2), on gamma then theta.

    If they are shared, the last axis has length 1.
    """
    return random_streams(seed, 1)[0].normal(0, sigma, (observations, 2, 1 if shared else 2))


def entry_dataset(
    truth: Floats,
    shocks: Floats,
    shifts: Floats | None,
    selection: str,
    random: np.random.Generator,
    description: str,
) -> FiniteDataset:
    """Equilibrium play for given entry payoffs, each indexed [..., firm, rival's action]."""
    gains = truth + shocks if shifts is None else truth + shocks + shifts
    play = select_equilibria(gains, selection, random)
    data = from_arrays(
        players=[{"name": name, "actions": ["out", "in"]} for name in "AB"],
        model=_model(shared_shock=shocks.shape[2] == 1),
        truth=dict(zip(PARAMETERS, truth.ravel().tolist(), strict=True)),
        description=description,
        distributions=play,
        payoffs=mean_payoffs(_tables(gains), play) if shifts is None else None,
        shifters=None if shifts is None else _tables(shifts),
    )
    assert isinstance(data, FiniteDataset)
    return data


def _tables(entry_payoffs: Floats) -> Floats:
    """Full payoff tables (markets, firm, A's action, B's action), with 0 for staying out."""
    tables = np.zeros((len(entry_payoffs), 2, 2, 2))
    tables[:, 0, 1, :] = entry_payoffs[:, 0]
    tables[:, 1, :, 1] = entry_payoffs[:, 1]
    return tables


def _model(shared_shock: bool) -> dict[str, Any]:
    terms = [
        {"parameter": f"{name}_{firm}", "player": firm, "when": {firm: "in", rival: action}}
        for firm, rival in ("AB", "BA")
        for name, action in (("gamma", "out"), ("theta", "in"))
    ]
    per_entrant = [{"player": firm, "when": {firm: "in"}} for firm in "AB"]
    return {"terms": terms, "shocks": per_entrant if shared_shock else "terms"}
