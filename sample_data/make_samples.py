"""Write the sample files. From the project root: python sample_data/make_samples.py

Whatever the observer sees of a game (shifters, covariates, demand) is rounded before the
equilibrium is found, so the files are short and their play is still exact.
"""

import json
from pathlib import Path

import numpy as np
from succinct_samples import congestion, graphical, polymatrix
from table_samples import producers, rounds, rounds_long, stores

from consistgame.core.arrays import Floats
from consistgame.data.dataset import Dataset
from consistgame.data.files import from_arrays, save
from consistgame.data.nfg import format_nfg
from consistgame.simulate.cournot import cost_names
from consistgame.simulate.cournot_equilibrium import PolynomialDemand, cournot_equilibria
from consistgame.simulate.entry import entry_dataset, simulate_entry
from consistgame.simulate.many_firms import draw_many_firm_entry
from consistgame.simulate.tables import correlated_vertices, mean_payoffs, payoff_names
from consistgame.simulate.two_by_two import select_equilibria

PRICING_ACTIONS = {"Supermarket": ["discount", "regular", "premium"], "Grocer": ["sale", "full"]}
PRICING_GAME = np.array([[[4, 7], [5, 8], [3, 9]], [[2, 1], [4, 3], [5, 6]]], float)


def entry() -> Dataset:
    return simulate_entry(observations=60, sigma=0.5, seed=1)


def entry_shifters() -> Dataset:
    random = np.random.default_rng(2)
    return entry_dataset(
        truth=np.array([[5.0, -10.0], [5.0, -10.0]]),
        shocks=random.normal(0, 0.5, (80, 2, 2)),
        shifts=random.normal(0, 10, (80, 2, 2)).round(2),
        selection="nash",
        random=random,
        description="Entry by two firms in 80 markets: a uniformly drawn Nash equilibrium, "
        "observed shifters with standard deviation 10, no payoffs, shocks with sigma=0.5.",
    )


def entry_tax() -> str:
    shifters = [[[0, 0], [-5, -5]], [[0, 0], [0, 0]]]
    description = "For entry.json: A pays a tax of 5 if it enters, and B pays none."
    return f'{{\n  "description": "{description}",\n  "shifters": {json.dumps(shifters)}\n}}\n'


def pricing() -> Dataset:
    story = "A supermarket and a grocer set prices"
    return _shifted_play(story, PRICING_ACTIONS, PRICING_GAME, 40, 0.2, seed=3)


def pricing_game() -> str:
    players, actions = list(PRICING_ACTIONS), list(PRICING_ACTIONS.values())
    return format_nfg("The true game of pricing.json", players, actions, PRICING_GAME)


def zero_sum() -> Dataset:
    actions = {"Kicker": ["left", "centre", "right"], "Keeper": ["left", "centre", "right"]}
    goals = np.array([[4, 9, 9], [8, 1, 8], [9, 9, 5]], float)
    game = np.stack([goals, -goals])
    return _shifted_play("Penalty kicks, a zero-sum game,", actions, game, 45, 0.1, seed=4)


def _shifted_play(
    story: str, actions: dict[str, list[str]], game: Floats, markets: int, sigma: float, seed: int
) -> Dataset:
    random = np.random.default_rng(seed)
    shifters = random.normal(0, 2, (markets, *game.shape)).round(2)
    perturbed = game + shifters + random.normal(0, sigma, shifters.shape)
    play = correlated_vertices(perturbed, random)
    return from_arrays(
        players=[{"name": name, "actions": own} for name, own in actions.items()],
        truth=payoff_names(actions, game),
        description=f"{story} in {markets} observations: a random vertex of the correlated "
        "equilibria, observed payoffs, observed shifters with standard deviation 2, "
        f"shocks on every payoff with sigma={sigma}.",
        distributions=play,
        payoffs=mean_payoffs(perturbed, play),
        shifters=shifters,
    )


def play_alone() -> Dataset:
    random = np.random.default_rng(5)
    actions = {"Row": ["swerve", "straight"], "Column": ["swerve", "straight"]}
    table = np.array([[0.7, 0.3], [1.0, 0.0]])
    game = np.stack([table, table.T])
    perturbed = game + random.normal(0, 0.05, (8, 2, 2, 2))
    gains = np.stack([np.diff(perturbed[:, p], axis=p + 1).reshape(-1, 2) for p in (0, 1)], axis=1)
    # Vertices would each pin down a different ratio of payoffs, and leave only trivial games.
    play = select_equilibria(gains, "mixture", random)
    return from_arrays(
        players=[{"name": name, "actions": own} for name, own in actions.items()],
        truth=payoff_names(actions, game),
        description="Chicken, seen 8 times through play alone: a random mixture of the vertices "
        "of the correlated equilibria, shocks on every payoff with sigma=0.05.",
        distributions=play,
    )


def cournot() -> Dataset:
    random = np.random.default_rng(6)
    firms, capacities = ["North", "South", "West"], np.array([12, np.inf, np.inf])
    truth = np.array([[2, 0.1], [4, 0.25], [9, 0.15]])
    costs = truth + random.normal(0, 0.01, (20, 3, 2))
    intercepts, slope = np.linspace(8, 46, 20), -1.0
    quantities = np.empty((20, 3))
    for market, intercept in enumerate(intercepts):
        demand = PolynomialDemand(np.array([intercept, slope]))
        outputs, confirmed = cournot_equilibria(demand, costs[[market]], capacities)
        assert confirmed.all()
        quantities[market] = outputs[0]
    return from_arrays(
        players=[{"name": "North", "capacity": capacities[0]}, {"name": "South"}, {"name": "West"}],
        truth=cost_names(firms, truth),
        description="Three Cournot firms with quadratic costs (use --degree 2) in 20 markets of "
        "growing linear demand: West is idle in the smallest and North at capacity in the "
        "largest, shocks on both coefficients with sigma=0.01.",
        quantities=quantities,
        prices=intercepts + slope * quantities.sum(axis=1),
        price_slopes=np.full(20, slope),
    )


def many_firms() -> Dataset:
    return draw_many_firm_entry(firms=6, observations=85, sigma=0.25, seed=7)[0]


DATASETS = (
    entry,
    entry_shifters,
    pricing,
    zero_sum,
    play_alone,
    cournot,
    many_firms,
    congestion,
    polymatrix,
    graphical,
)


def write_samples(folder: Path) -> None:
    for dataset in DATASETS:
        save(dataset(), folder / f"{dataset.__name__}.json")
    texts = {"pricing.nfg": pricing_game(), "entry_tax.json": entry_tax()}
    for table in (stores, rounds, rounds_long, producers):
        texts[f"{table.__name__}.csv"] = "".join(",".join(map(str, row)) + "\n" for row in table())
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    write_samples(Path(__file__).parent)
