"""The options that say which consistent set is meant."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Literal, TypedDict

from consistgame.core.keywords import Option

if TYPE_CHECKING:
    from consistgame.data.files import ModelLike

LARGEST = 1e200  # so that products of options stay finite
_SIZE = {"ge": 0, "le": LARGEST}
_NO_BUDGET = "the law takes the place of a budget"
_PURE_PLAY = "a law of shocks uses only pure play, and takes it as exact"
_NO_COURNOT = "it is for Cournot data, which need a budget"


class SetKeywords(TypedDict, total=False):
    """Those of budgets, and those that every kind of set takes."""

    delta: Annotated[
        float | None,
        Option(
            "Budget",
            "D",
            "The budget for the shocks, in the metric's units.",
            limits=_SIZE,
            only="budget",
            why=_NO_BUDGET,
        ),
    ]
    sigma: Annotated[
        float | None,
        Option(
            "Budget",
            "S",
            "The budget for normal shocks with this standard deviation, in payoff units. With "
            "--shocks, the law's scale.",
            limits={"ge": 0, "le": 1e100},
        ),
    ]
    delta_ratio: Annotated[
        float | None,
        Option(
            "Budget",
            "R",
            "R times the smallest budget that fits. For sensitivity: it can miss the true game.",
            limits={"ge": 0, "le": 1e50},
            only="budget",
            why=_NO_BUDGET,
        ),
    ]
    confidence: Annotated[
        float | None,
        Option(
            "Budget",
            "P",
            "The level. Default: 0.95 with --shocks, and 0.99 for --sigma and --payoff-range.",
            limits={"gt": 0, "lt": 1},
        ),
    ]
    metric: Annotated[
        Literal["d2", "dinf"] | None,
        Option(
            "Budget",
            "NAME",
            "d2 (default): the sum of squared shocks. dinf: the largest.",
            only="budget",
            why="a metric measures shocks against a budget, and the law takes its place",
        ),
    ]
    mean_shock: Annotated[
        float | None,
        Option(
            "Budget",
            "M",
            "Also keep each shock's mean between -M and M.",
            limits=_SIZE,
            only="budget",
            why="the law already gives the shocks' mean",
        ),
    ]
    model: Annotated[
        "ModelLike | None",
        Option(
            "Model", "FILE", "A model in place of the dataset's own, or none.", typed=str | None
        ),
    ]
    assume: Annotated[
        Sequence[str],
        Option(
            "Model",
            "EXPR",
            'A constraint, such as "rival <= 0". Repeatable.',
            default=(),
            typed=list[str] | None,
        ),
    ]
    at: Annotated[
        Mapping[str, float] | None,
        Option(
            "Model",
            "NAME=X",
            "Take the game at this covariate, not at its mean.",
            typed=list[str] | None,
        ),
    ]
    sparse: Annotated[
        bool,
        Option(
            "Model",
            None,
            "Assume that profiles never played pay less than the rest.",
            default=False,
            only="budget",
            why="it would choose the model by looking at the outcomes",
        ),
    ]
    degree: Annotated[
        int,
        Option(
            "Model",
            "N",
            "The degree of Cournot costs.",
            default=1,
            limits={"ge": 1},
            only="budget",
            why=_NO_COURNOT,
        ),
    ]
    whole_line: Annotated[
        bool,
        Option(
            "Model",
            None,
            "Make Cournot costs convex for negative output too.",
            default=False,
            only="budget",
            why=_NO_COURNOT,
        ),
    ]
    slack: Annotated[
        float,
        Option(
            "Play",
            "E",
            "Let a deviation gain up to E.",
            default=0.0,
            limits=_SIZE,
            only="budget",
            why=_PURE_PLAY,
        ),
    ]
    payoff_range: Annotated[
        float | None,
        Option(
            "Play",
            "R",
            "Cover sampling error in counts, if no deviation changes a payoff by over R.",
            limits=_SIZE,
            only="budget",
            why=_PURE_PLAY,
        ),
    ]
    nash: Annotated[
        bool,
        Option(
            "Play",
            None,
            "Replace play by the product of its marginals.",
            default=False,
            only="budget",
            why=_PURE_PLAY,
        ),
    ]
    as_typed: Annotated[
        bool,
        Option(
            "Play",
            None,
            "Never read rounded play as independent.",
            default=False,
            only="budget",
            why=_PURE_PLAY,
        ),
    ]


class LawKeywords(TypedDict, total=False):
    """Those of confidence sets."""

    shocks: Annotated[
        Literal["normal", "logistic"] | None,
        Option(
            "Law of the shocks",
            "LAW",
            "normal or logistic. It takes the place of a budget, and gives confidence intervals "
            "that narrow with the data.",
        ),
    ]
    correlation: Annotated[
        float | Sequence[float] | None,
        Option(
            "Law of the shocks",
            "R[,R...]",
            "The correlation of the players' shocks in one market, or several to try. Default: 0.",
            typed=str | None,
            only="law",
        ),
    ]
    jointly: Annotated[
        bool,
        Option(
            "Law of the shocks",
            None,
            "Make all the intervals hold together, not each by itself.",
            default=False,
            only="law",
        ),
    ]
    seed: Annotated[
        int | None,
        Option(
            "Law of the shocks",
            "N",
            "The shuffle of the markets. Choose it before you look. Default: 0.",
            limits={"ge": 0, "lt": 2**53},
            only="law",
        ),
    ]
