"""The commands that ask a question of a dataset."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

import consistgame
from consistgame.cli.options import ANALYSIS, LAW, PRINTING, Data, Norm, option, takes
from consistgame.cli.running import run

CURVE_POINTS, SHADES = 17, 5
AllMisfits = Annotated[
    bool,
    option(
        "List every observation's misfit, not the worst 1,000.", "--all-misfits", panel="Output"
    ),
]


@takes(*LAW, *ANALYSIS, "plot", "certificate")
def recover(
    data: Data,
    nearest: Annotated[
        str | None,
        option("Find the consistent game closest to this one. Needs a budget.", value="GAME"),
    ] = None,
    norm: Annotated[Norm, option("The distance for --nearest.", value="1|2|inf")] = "2",
    all_misfits: AllMisfits = False,
    nfg: Annotated[
        Path | None, option("Export the game for Gambit.", value="FILE", panel="Output")
    ] = None,
    **shared: Any,
) -> None:
    """Find the game that explains the play best."""
    from consistgame.report.export import write_nfg

    ask = partial(consistgame.recover, data, nearest=nearest, norm=norm, all_misfits=all_misfits)
    run(ask, shared, [data, nearest], (nfg, write_nfg))


@takes(*LAW, *ANALYSIS, "plot", "certificate")
def diameter(
    data: Data,
    of: Annotated[
        Literal["unknowns", "payoffs", "incentives", "marginal-costs"],
        option("Bound unknowns, payoffs, incentives or marginal-costs.", value="WHAT"),
    ] = "unknowns",
    target: Annotated[
        list[str] | None, option("Bound this instead. Repeatable.", value="EXPR")
    ] = None,
    fail_above: Annotated[
        float | None, option("Exit 1 if an interval is wider.", value="X")
    ] = None,
    trace: Annotated[
        int,
        option("Also bound at N budgets up to yours, and find where each sign is lost.", value="N"),
    ] = 0,
    band_points: Annotated[
        int, option("Outputs at which Cournot marginal cost is bounded.", value="N")
    ] = 5,
    **shared: Any,
) -> None:
    """Give an interval for each unknown, under a law of shocks or a budget."""
    asked = {
        "target": target or [],
        "fail_above": fail_above,
        "trace": trace,
        "band_points": band_points,
    }
    run(partial(consistgame.diameter, data, of=of), shared | asked, [data])


@takes(*LAW, *ANALYSIS, "plot", "certificate")
def test_property(
    data: Data,
    property: Annotated[
        str,
        typer.Argument(
            metavar="PROPERTY",
            help="zero-sum, constant-sum, strategically-zero-sum, potential, common-interest, "
            "symmetric, parametric or linear.",
        ),
    ],
    epsilon: Annotated[float, option("Let the property fail by this much.", value="E")] = 0.0,
    norm: Annotated[Norm, option("How epsilon is measured.", value="1|2|inf")] = "1",
    that: Annotated[
        list[str] | None, option("For linear: a restriction. Repeatable.", value="EXPR")
    ] = None,
    form: Annotated[str | None, option("For parametric: a model with terms.", value="FILE")] = None,
    **shared: Any,
) -> None:
    """Test whether some consistent game is zero-sum, a potential game, and so on."""
    asked = {"epsilon": epsilon, "norm": norm, "that": that or [], "form": form}
    curve = CURVE_POINTS if shared["plot"] and not shared["shocks"] else 0
    ask = partial(consistgame.test_property, data, property, curve=curve)
    run(ask, shared | asked, [data, form])


@takes(*LAW, *ANALYSIS, "plot")
def region(
    data: Data,
    x: Annotated[str, typer.Argument(metavar="X", help="An unknown or an expression.")],
    y: Annotated[str, typer.Argument(metavar="Y", help="Another.")],
    accuracy: Annotated[
        float | None,
        option("The polygon's error, as a share of its width. Default: 0.001.", value="A"),
    ] = None,
    **shared: Any,
) -> None:
    """Outline the consistent set in the plane of two unknowns."""
    shades = SHADES if shared["plot"] and not shared["shocks"] else 0
    run(partial(consistgame.region, data, x, y, accuracy=accuracy, shades=shades), shared, [data])


@takes(*LAW, *ANALYSIS)
def check(
    data: Data,
    game: Annotated[
        str, option("A .nfg file, a payoff matrix, a result of recover, or JSON.", value="FILE")
    ],
    all_misfits: AllMisfits = False,
    **shared: Any,
) -> None:
    """Test a given game, or find the budget that it needs."""
    run(partial(consistgame.check, data, game, all_misfits=all_misfits), shared, [data, game])


@takes(*LAW, *ANALYSIS)
def predict(
    data: Data,
    scenario: Annotated[str, option("JSON with new shifters, covariates or both.", value="FILE")],
    **shared: Any,
) -> None:
    """Say which outcomes are certain, possible or impossible in a new market."""
    run(partial(consistgame.predict, data, scenario), shared, [data, scenario])


@takes("metric", "nash", "as_typed", "solver", "time_limit", "plot", *PRINTING)
def degeneracy(
    data: Data,
    epsilon: Annotated[
        list[float] | None, option("Price this much strictness. Repeatable.", value="E")
    ] = None,
    **shared: Any,
) -> None:
    """From play alone, find how far from trivial an explaining game can be."""
    curve = CURVE_POINTS if shared["plot"] else 0
    shared["metric"] = shared["metric"] or "d2"
    run(partial(consistgame.degeneracy, data, epsilon=epsilon or [], curve=curve), shared, [data])


@takes("time_limit", *PRINTING)
def verify(
    certificate: Annotated[
        str, typer.Argument(metavar="CERTIFICATE", help="What --certificate wrote.")
    ],
    data: Data,
    **shared: Any,
) -> None:
    """Re-check a result by arithmetic alone, with no solver."""
    from consistgame.analysis.arguments import settings_of

    settings_of(shared)  # refuses a time limit that is not positive
    run(lambda **_: consistgame.verify(certificate, data), shared, [certificate, data])
