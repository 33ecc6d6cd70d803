"""The benchmarks' simulated data, which are kept in build/bench."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import consistgame

FOLDER = Path("build/bench")


def stored(name: str, make: Callable[[], Any], suffix: str = "npz") -> Path:
    path = FOLDER / f"{name}.{suffix}"
    if not path.exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        consistgame.save(make(), path)
    return path


def entry(markets: int, suffix: str = "npz", seed: int = 1) -> Path:
    make = partial(consistgame.simulate_entry, observations=markets, shifter_sigma=10, seed=seed)
    return stored(f"entry_{markets}_{seed}", make, suffix)


def table(size: int, observations: int, seed: int, polished: bool = False) -> Path:
    """Unless it is `polished`, play is as the LP solver returns it, noise included."""
    from consistgame.simulate.tables import draw_table_game

    options = {"observations": observations, "seed": seed, "polished": polished}
    name = f"table_{size}_{observations}_{seed}" + "_polished" * polished
    return stored(name, lambda: draw_table_game(shape=(size, size), **options)[0])


def cournot(firms: int, markets: int) -> Path:
    make = partial(consistgame.simulate_cournot, players=firms, observations=markets, seed=1)
    return stored(f"cournot_{firms}_{markets}", make)


def many_firms(markets: int) -> Path:
    from consistgame.simulate.many_firms import draw_many_firm_entry

    make = partial(draw_many_firm_entry, firms=50, observations=markets, seed=1)
    return stored(f"firms_{markets}", lambda: make()[0])


def markets(count: int, seed: int) -> Path:
    from consistgame.simulate.markets import draw_markets

    return stored(f"markets_{count}_{seed}", lambda: draw_markets(observations=count, seed=seed)[0])


def regions(count: int, effects: int, seed: int, separation: str = "none") -> Path:
    name = f"regions_{count}_{effects}_{seed}_{separation}"
    return stored(name, partial(_draw_regions, count, effects, seed, separation))


def _draw_regions(count: int, effects: int, seed: int, separation: str) -> Any:
    """Entry by two firms, with a fixed effect for each region and the scale set by size.

    One more covariate, `grant`, is idle if the separation is "none". If it is "complete", each firm
    enters just where the grant passes a threshold. If it is "partial", the grant is one of two
    amounts, and both firms enter wherever it is the larger.
    """
    import numpy as np

    from consistgame.simulate.markets import entrants

    random = np.random.default_rng(seed)
    region, size = random.integers(effects, size=count), random.standard_normal(count)
    costs, shocks, priorities = random.standard_normal((3, count, 2))
    alone = (random.normal(0.5, 0.5, effects)[region] + size)[:, None] - 0.5 * costs + shocks
    profiles = entrants(alone, -1.0, priorities)
    columns = {"size": size, "cost_A": costs[:, 0], "cost_B": costs[:, 1]}
    columns |= {f"region_{k}": 1.0 * (region == k) for k in range(effects)}
    entering = [{"player": firm, "when": {firm: "in"}} for firm in "AB"]
    terms = [{"parameter": "rival", "player": f, "when": {"A": "in", "B": "in"}} for f in "AB"]
    for term in entering:
        terms += [{"times": "size", **term}]
        terms += [{"parameter": "cost", "times": f"cost_{term['player']}", **term}]
        terms += [{"parameter": name, "times": name, **term} for name in list(columns)[3:]]
    grant = random.standard_normal(count)
    if separation == "complete":
        profiles = grant[:, None] > [0.0, 0.5]
    if separation == "partial":
        grant = 50 + 1000.0 * (grant > 1.3)
        profiles[grant > 50] = True
    columns["grant"] = grant
    terms += [{"parameter": "grant", "times": "grant", **term} for term in entering]
    terms += [{"parameter": "fixed_B", **entering[1]}]
    return consistgame.from_arrays(
        players=[{"name": firm, "actions": ["out", "in"]} for firm in "AB"],
        model={"terms": terms, "shocks": entering},
        profiles=profiles,
        covariate_names=list(columns),
        covariates=np.column_stack(list(columns.values())),
    )
