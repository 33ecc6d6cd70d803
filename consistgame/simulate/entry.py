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
from consistgame.core.errors import InputError, one_of
from consistgame.data.dataset import FiniteDataset
from consistgame.data.files import from_arrays
from consistgame.simulate.arguments import non_negative, per_firm, random_streams, whole_number
from consistgame.simulate.markets import RULES, draw_markets
from consistgame.simulate.tables import mean_payoffs
from consistgame.simulate.two_by_two import SELECTIONS, SUPPORTS, select_equilibria

PARAMETERS = ("gamma_A", "theta_A", "gamma_B", "theta_B")


def simulate_entry(
    *,
    observations: int = 500,
    sigma: float | None = None,
    shifter_sigma: float | None = None,
    seed: int = 0,
    gamma: float | Sequence[float] | None = None,
    theta: float | Sequence[float] | None = None,
    selection: str | None = None,
    shared_shock: bool = False,
    covariates: bool = False,
    firms: int | None = None,
    rival: float | None = None,
    shocks: str | None = None,
    correlation: float | None = None,
    cluster_size: int | None = None,
    fix: str | None = None,
) -> FiniteDataset:
    """Markets in which firms play an equilibrium of an entry game, with the model and the truth.

    There are two designs, and each refuses the other's arguments. In the paper's, firms A and B
    may mix, and their payoffs or shifters are seen. With `covariates`, only entry is seen, and an
    entrant earns its intercept + size - 0.5 * its cost + `rival` * the rivals in + its shock.

    Args:
        observations: The number of markets.
        sigma: The scale of the shocks. Default: 0.5, or 1 with `covariates`.
        shifter_sigma: The standard deviation of an observed shifter on each entry payoff. At 0,
            the default, payoffs are observed instead.
        seed: The same seed gives the same data.
        gamma: The payoff of entering alone: one number, or A's and B's. Default: 5.
        theta: The payoff when both enter, likewise. Default: -10.
        selection: Which equilibrium is played. "nash" (the default) draws a Nash equilibrium,
            pure or mixed; "vertex" a vertex of the correlated equilibria; "mixture" a flat
            Dirichlet mixture of those. With `covariates`, a place that several firms could take
            goes to a "random" one (the default), to the first in "order", or to the one with the
            largest of the "shocks".
        shared_shock: Give a firm's two entry payoffs the same shock.
        covariates: Use the design with covariates, to which the remaining arguments belong.
        firms: The number of firms, named A, B and so on. Default: 2.
        rival: The change in profit when one rival enters. Default: -1.
        shocks: Their law: "normal" (the default) or "logistic".
        correlation: That of the firms' normal shocks in one market. Default: 0.
        cluster_size: The markets in a cluster, whose shocks and covariates are alike. Default: 1.
        fix: "size" or "cost": the model knows that coefficient, so the truth is in units of
            payoffs, and budgets have a scale. Otherwise it is in units of sigma.
    """
    both = _given(observations=observations, sigma=sigma, seed=seed, selection=selection)
    paper = _given(
        shifter_sigma=shifter_sigma, gamma=gamma, theta=theta, shared_shock=shared_shock or None
    )
    markets = _given(
        firms=firms,
        rival=rival,
        shocks=shocks,
        correlation=correlation,
        cluster_size=cluster_size,
        fix=fix,
    )
    if covariates:
        _refuse(paper, "belongs to the paper's design", "Leave it out, or drop --covariates.")
        return draw_markets(**both, **markets)[0]
    if selection in RULES:
        markets[f"selection {selection}"] = selection
    _refuse(markets, "belongs to the design with covariates", "Add --covariates.")
    return paper_entry(**both, **paper)


def _given(**arguments: Any) -> dict[str, Any]:
    return {name: value for name, value in arguments.items() if value is not None}


def _refuse(arguments: dict[str, Any], cause: str, remedy: str) -> None:
    for name in arguments:
        raise InputError(f"--{name.replace('_', '-')} {cause}", remedy)


def paper_entry(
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
    """The paper's design, in which each entry payoff gets its own N(0, sigma²) shock."""
    observations = whole_number("--observations", observations, 1)
    sigma = non_negative("--sigma", sigma)
    shifter_sigma = non_negative("--shifter-sigma", shifter_sigma)
    truth = np.stack([per_firm("--gamma", gamma, 2), per_firm("--theta", theta, 2)], axis=1)
    one_of("--selection", selection, SELECTIONS)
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
