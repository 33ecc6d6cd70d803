"""The paper's experiments on the two-firm entry game."""

from dataclasses import asdict
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, Unpack

from consistgame.analysis.property_test import test_property
from consistgame.analysis.region import region
from consistgame.analysis.results import PropertyResult, RegionResult, Result
from consistgame.sets.budget.sigma import budget_from_sigma
from consistgame.simulate.entry import simulate_entry
from consistgame.solvers.solution import Settings
from consistgame.studies import entry_report as report
from consistgame.studies.entry_design import (
    SELECTIONS,
    SHOCK_SHIFTER_SIGMA,
    SHOCK_SIGMA,
    VARIANTS,
    ZERO_SUM_BUDGET,
    ZERO_SUM_SHIFTERS,
    ZERO_SUM_SIGMA,
    Design,
    RegionCase,
    ShockCase,
    ZeroSumCase,
)
from consistgame.studies.shared import Report, Running, Study

PICTURES = ("regions.png", "shocks.png", "zero_sum.png")
PAPERS_DESIGN = Design()


def run_study(
    folder: Path, *, seed: int = 0, design: Design = PAPERS_DESIGN, **running: Unpack[Running]
) -> Report:
    """Write the figures, `results.json` and `comparison.md` into the folder."""
    study = Study(folder, PICTURES, seed, running)

    def run(work: Any, cases: list[Any], stage: str) -> dict[Any, Any]:
        outcomes = study.each(partial(work, design), cases, stage)
        return dict(zip(cases, outcomes, strict=True))

    regions = run(_region, [RegionCase(*noise, study.seed) for noise in design.noises], "Regions")
    shock_cases = [
        ShockCase(thetas, shared, *variant, study.seed)
        for thetas, shared, variant in product(design.thetas, (False, True), VARIANTS.values())
    ]
    shocks = run(_shocks, shock_cases, "Shared shocks")
    zero_sum_cases = [
        ZeroSumCase(shifter_sigma, selection, study.seed + k, design.curve * (k == 0))
        for shifter_sigma, selection in product(ZERO_SUM_SHIFTERS, SELECTIONS)
        for k in range(design.seeds)
    ]
    zero_sum = run(_zero_sum, zero_sum_cases, "Zero-sum tests")

    sets = {"delta", "min_delta", "status", "bounds", "estimates", "truth", "polygon"}
    tests = {"delta", "min_delta", "min_delta_unrestricted", "verdict", "min_epsilon", "curve"}
    results = {
        "study": "entry",
        "observations": design.observations,
        "regions": _records(regions, sets),
        "shocks": _records(shocks, sets),
        "zero_sum": _records(zero_sum, tests),
    }
    comparisons = [
        report.region_table(regions),
        report.shock_table(shocks),
        report.zero_sum_table(zero_sum),
    ]
    drawings = (
        partial(report.region_picture, regions),
        partial(report.shock_picture, shocks),
        partial(report.zero_sum_picture, zero_sum),
    )
    title = f"The entry game in {design.observations} markets"
    return study.finish(title, results, comparisons, dict(zip(PICTURES, drawings, strict=True)))


def _records(found: dict[Any, Result], fields: set[str]) -> list[dict[str, Any]]:
    return [
        asdict(case) | result.model_dump(mode="json", include=fields)
        for case, result in found.items()
    ]


def _region(design: Design, clock: Settings, case: RegionCase) -> RegionResult:
    data = simulate_entry(observations=design.observations, **asdict(case))
    return region(
        data,
        "gamma_A",
        "theta_A",
        sigma=case.sigma,
        shades=design.shades,
        accuracy=design.accuracy,
        time_limit=clock.seconds_left(),
    )


def _shocks(design: Design, clock: Settings, case: ShockCase) -> RegionResult:
    """The data always have one shock a firm. What varies is whether the observer knows that."""
    data = simulate_entry(
        observations=design.observations,
        sigma=SHOCK_SIGMA,
        shifter_sigma=SHOCK_SHIFTER_SIGMA,
        gamma=0,
        theta=case.thetas,
        selection=case.selection,
        shared_shock=True,
        seed=case.seed,
    )
    assert data.model is not None
    budget = budget_from_sigma("d2", 2 * design.observations, SHOCK_SIGMA, 0.99)
    return region(
        data,
        "theta_A",
        "theta_B",
        # Taken as two separate shocks, each shared one is counted twice.
        delta=budget if case.shared else 2 * budget,
        model=data.model if case.shared else data.model.model_copy(update={"shocks": "terms"}),
        assume=["gamma_A == 0", "gamma_B == 0"] if case.gamma_known else [],
        shades=design.shades if case.drawn else 0,
        accuracy=design.accuracy,
        time_limit=clock.seconds_left(),
    )


def _zero_sum(design: Design, clock: Settings, case: ZeroSumCase) -> PropertyResult:
    data = simulate_entry(
        observations=design.observations,
        sigma=ZERO_SUM_SIGMA,
        shifter_sigma=case.shifter_sigma,
        selection=case.selection,
        seed=case.seed,
    )
    return test_property(
        data,
        "zero-sum",
        model="none",
        delta=ZERO_SUM_BUDGET,
        norm="1",
        curve=case.curve_points,
        time_limit=clock.seconds_left(),
    )
