"""The paper's experiments on Cournot competition: the diameter, and the time taken."""

import contextlib
import math
import time
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Unpack

from consistgame.analysis.diameter import diameter
from consistgame.analysis.recover import recover
from consistgame.core.arrays import Floats
from consistgame.core.errors import NoAnswerError, TimeLimitError
from consistgame.sets.budget.sigma import budget_from_sigma
from consistgame.simulate.cournot import draw_costs, simulate_cournot
from consistgame.solvers.solution import Settings
from consistgame.studies import cournot_report as report
from consistgame.studies.cournot_report import Diameter, Timing
from consistgame.studies.shared import Report, Running, Study

PICTURES = ("diameter.png", "timings.png")
FIRMS, MARKETS, SIGMA = 10, 50, 0.001


@dataclass(frozen=True)
class Design:
    games: int = 10
    diameter_markets: tuple[int, ...] = (1, 2, 5, 10, 20, 50, 100)
    timed_firms: tuple[int, ...] = (2, 5, 10, 20, 30, 40, 50)
    timed_markets: tuple[int, ...] = (1, 10, 50, 100, 500, 1000)
    degrees: tuple[int, ...] = (1, 2, 3, 4, 6, 8, 10, 12)
    # Above degree 3 each fit is a semidefinite program. These two keep the study short.
    semidefinite_games: int = 2
    patience: float = 15.0  # seconds for one timed solve


PAPERS_DESIGN = Design()


def run_study(
    folder: Path, *, seed: int = 0, design: Design = PAPERS_DESIGN, **running: Unpack[Running]
) -> Report:
    """Write the figures, `results.json` and `comparison.md` into the folder."""
    study = Study(folder, PICTURES, seed, running)
    seeds = range(study.seed, study.seed + design.games)
    cases = [(markets, each) for markets in design.diameter_markets for each in seeds]
    diameters = [row for rows in study.each(_diameters, cases, "Diameters") for row in rows]
    sizes = [
        *(Timing("firms", firms, MARKETS, 1) for firms in design.timed_firms),
        *(Timing("markets", FIRMS, markets, 1) for markets in design.timed_markets),
        *(Timing("degree", FIRMS, MARKETS, degree) for degree in design.degrees),
    ]
    timings = study.each(partial(_timed, design, seeds), sizes, "Timing", timed=True)
    drawings = partial(report.diameter_picture, diameters), partial(report.time_picture, timings)
    return study.finish(
        "Cournot competition",
        {"study": "cournot", "firms": FIRMS, "diameters": list(map(asdict, diameters))},
        [report.diameter_table(diameters), report.time_table(timings)],
        dict(zip(PICTURES, drawings, strict=True)),
        {"timings": list(map(asdict, timings))},
    )


def closed_form(shocks: Floats, budget: float) -> float | None:
    """The diameter for linear costs and interior play, where each market reveals its own costs."""
    spare = budget - float(((shocks - shocks.mean(axis=0)) ** 2).sum())
    return 2 * math.sqrt(spare / len(shocks)) if spare >= 0 else None


def _diameters(clock: Settings, case: tuple[int, int]) -> list[Diameter]:
    markets, seed = case
    data = simulate_cournot(players=FIRMS, observations=markets, sigma=SIGMA, seed=seed)
    _, shocks = draw_costs(FIRMS, markets, 1, SIGMA, seed)
    budgets = {
        "99%": budget_from_sigma("d2", shocks.size, SIGMA, 0.99),
        "realised": float((shocks**2).sum()),
    }
    return [
        Diameter(
            markets,
            seed,
            name,
            delta,
            diameter(data, delta=delta, time_limit=clock.seconds_left()).diameter,
            closed_form(shocks, delta),
        )
        for name, delta in budgets.items()
    ]


def _timed(design: Design, seeds: range, clock: Settings, size: Timing) -> Timing:
    """Mean CPU seconds over the games, whose true costs are linear whatever degree is fitted."""

    def allowed() -> float:
        return min(design.patience, clock.seconds_left() or math.inf)

    with contextlib.suppress(NoAnswerError):  # so that importing a solver is not timed
        small = simulate_cournot(players=2, observations=5)
        recover(small, degree=min(size.degree, 4), time_limit=allowed())
    seeds = seeds[: design.semidefinite_games] if size.degree > 3 else seeds
    recovering, bounding = [], []
    try:
        for seed in seeds:
            data = simulate_cournot(
                players=size.firms, observations=size.markets, sigma=SIGMA, seed=seed
            )
            started = time.process_time()
            recover(data, degree=size.degree, time_limit=allowed())
            recovering.append((between := time.process_time()) - started)
            if size.varied != "degree":
                diameter(data, sigma=SIGMA, time_limit=allowed())
                bounding.append(time.process_time() - between)
    except TimeLimitError:
        clock.seconds_left()  # the study's own deadline ends the study
        return replace(size, failure=f"no answer within {design.patience:g} s")
    except NoAnswerError:
        return replace(size, failure="no answer that passed its check")
    mean_bounding = fmean(bounding) if bounding else None
    return replace(size, games=len(seeds), recover=fmean(recovering), diameter=mean_bounding)
