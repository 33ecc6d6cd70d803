"""The CSV samples, for make_samples.py. Each function gives a header and then the rows."""

import numpy as np

from consistgame.simulate.two_by_two import select_equilibria

Table = list[list[object]]


def stores() -> Table:
    random = np.random.default_rng(11)
    population, income = random.uniform((0.5, 1), (6, 7), (150, 2)).round(2).T
    distances = random.uniform(0, 3, (150, 2)).round(2)
    alone = np.array([-3, -3.5]) + (population + 0.5 * income)[:, None] - 0.8 * distances
    alone += random.normal(0, 0.5, alone.shape)
    table: Table = [
        ["town", "Acme", "Bolt", "population", "income", "distance_Acme", "distance_Bolt"]
    ]
    for town, profits in enumerate(alone):
        stable = [
            entered
            for entered in np.ndindex(2, 2)
            if np.array_equal(profits - 1.5 * np.array(entered[::-1]) > 0, entered)
        ]
        seen = _two_decimals(population[town], income[town], *distances[town])
        table.append([f"T{town + 1:03}", *stable[random.integers(len(stable))], *seen])
    return table


def rounds() -> Table:
    random = np.random.default_rng(12)
    actions, chicken = ["dare", "yield"], np.array([[0, 7], [2, 6]])
    # Each pair's own game, as (pair, player, own action, rival's action).
    games = (chicken + random.normal(0, 0.25, (12, 2, 2, 2))).round(2)
    play = select_equilibria(games[:, :, 1] - games[:, :, 0], "mixture", random)
    table: Table = [["pair", "period", "row", "col", "row_payoff", "col_payoff"]]
    for pair, (game, chances) in enumerate(zip(games, play, strict=True), 1):
        for period, cell in enumerate(random.choice(4, 30, p=chances.ravel()), 1):
            row, col = divmod(cell, 2)
            paid = _two_decimals(game[0, row, col], game[1, col, row])
            table.append([pair, period, actions[row], actions[col], *paid])
    return table


def rounds_long() -> Table:
    table: Table = [["pair", "period", "role", "choice", "payoff"]]
    for pair, period, row, col, row_payoff, col_payoff in rounds()[1:]:
        table += [[pair, period, "Row", row, row_payoff], [pair, period, "Col", col, col_payoff]]
    return table


def producers() -> Table:
    random = np.random.default_rng(13)
    prices, totals = random.uniform((25, 150), (28, 250), (24, 2)).round(2).T
    costs = np.array([20, 22, 24]) + random.normal(0, 0.3, (24, 3))
    # The first-order condition: a firm's market share is its markup times the size of elasticity.
    outputs = 1.5 * (1 - costs / prices[:, None]) * totals[:, None]
    assert (outputs > 0).all() and (outputs.sum(axis=1) < totals).all()
    table: Table = [["year", "quarter", "North", "South", "West", "price", "market_output"]]
    for index, own in enumerate(outputs):
        seen = _two_decimals(*own, prices[index], totals[index])
        table.append([2019 + index // 4, index % 4 + 1, *seen])
    return table


def _two_decimals(*values: float) -> list[str]:
    return [f"{value + 0.0:.2f}" for value in values]
