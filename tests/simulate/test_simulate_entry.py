"""The entry simulator, against the definitions of equilibrium and of a vertex."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

from consistgame.core.errors import InputError
from consistgame.data.files import fingerprint
from consistgame.simulate.entry import entry_shocks, simulate_entry
from consistgame.simulate.two_by_two import SELECTIONS, select_equilibria


def draw_entry(observations, sigma=0.5, shared_shock=False, **design):
    data = simulate_entry(
        observations=observations, sigma=sigma, shared_shock=shared_shock, **design
    )
    return data, entry_shocks(observations, sigma, 0, shared_shock)


def perturbed_games(data, shocks):
    games = np.zeros((len(data), 2, 2, 2))
    games[:, 0, 1, 0] = data.truth["gamma_A"] + shocks[:, 0, 0]
    games[:, 0, 1, 1] = data.truth["theta_A"] + shocks[:, 0, -1]
    games[:, 1, 0, 1] = data.truth["gamma_B"] + shocks[:, 1, 0]
    games[:, 1, 1, 1] = data.truth["theta_B"] + shocks[:, 1, -1]
    return games if data.shifters is None else games + data.shifters


def brute_force_vertices(gains):
    """Every feasible point at which three independent inequalities bind."""
    (a0, a1), (b0, b1) = gains
    obedience = [[-a0, -a1, 0, 0], [0, 0, a0, a1], [-b0, 0, -b1, 0], [0, b0, 0, b1]]
    rows = np.vstack([obedience, np.eye(4)])
    systems = np.array([[*three, np.ones(4)] for three in itertools.combinations(rows, 3)])
    points = np.linalg.inv(systems[np.abs(np.linalg.det(systems)) > 1e-9])[:, :, -1]
    return distinct(points[(points @ rows.T >= -1e-12).all(axis=1)])


def distinct(points):
    return {tuple(point) for point in np.round(points.reshape(-1, 4), 9).tolist()}


@pytest.mark.parametrize("selection", SELECTIONS)
@pytest.mark.parametrize(
    "design",
    [
        {},
        {"shifter_sigma": 10.0},
        {"shifter_sigma": 10.0, "shared_shock": True},
        {"gamma": (1.0, -0.5), "theta": (-1.0, 0.5), "sigma": 2.0},
        {"gamma": 0.0, "theta": 0.0, "sigma": 0.0},
        {"gamma": (0.0, 2.0), "theta": (-1.0, -1.0), "sigma": 0.0},
        {"gamma": 1e-200, "theta": -1.0, "sigma": 0.0},
    ],
)
def test_play_is_an_equilibrium_of_the_perturbed_game(design, selection):
    data, shocks = draw_entry(observations=400, selection=selection, **design)
    games, play = perturbed_games(data, shocks), data.play.tables
    assert play.min() >= 0
    np.testing.assert_allclose(play.sum(axis=(1, 2)), 1, atol=1e-14)
    for told, other in ((0, 1), (1, 0)):
        first = play[:, told, :] * (games[:, 0, other, :] - games[:, 0, told, :])
        second = play[:, :, told] * (games[:, 1, :, other] - games[:, 1, :, told])
        assert max(first.sum(axis=1).max(), second.sum(axis=1).max()) <= 1e-13
    if "shifter_sigma" in design:
        assert data.payoffs is None
    else:
        assert data.shifters is None
        np.testing.assert_allclose(data.payoffs, (games * play[:, None]).sum(axis=(2, 3)), 0, 1e-13)


def test_every_pattern_of_signs_gives_the_vertices_that_enumeration_finds():
    random = np.random.default_rng(0)
    for signs in itertools.product((-1, 0, 1), repeat=4):
        gains = (signs * random.uniform(0.5, 3, 4)).reshape(2, 2)
        repeated = np.broadcast_to(gains, (200, 2, 2))
        vertices = brute_force_vertices(gains)
        independent = {v for v in vertices if abs(v[0] * v[3] - v[1] * v[2]) < 1e-8}
        assert distinct(select_equilibria(repeated, "vertex", random)) == vertices
        assert distinct(select_equilibria(repeated, "nash", random)) == independent


@pytest.mark.parametrize(("selection", "supports"), [("nash", 3), ("vertex", 5)])
def test_equilibria_are_drawn_uniformly_with_exact_zeros(selection, supports):
    play = simulate_entry(observations=20_000, selection=selection).play.tables
    _, counts = np.unique((play != 0).reshape(-1, 4) @ [1, 2, 4, 8], return_counts=True)
    assert len(counts) == supports
    assert stats.chisquare(counts).pvalue > 1e-3


@pytest.mark.parametrize("selection", ["nash", "vertex"])
@pytest.mark.parametrize("unit", [1e-20, 1.0, 1e9])
def test_a_firm_that_is_indifferent_to_staying_out_earns_zero_but_for_float_noise(selection, unit):
    design = {"gamma": 5 * unit, "theta": -10 * unit, "sigma": 0.5 * unit}
    data = simulate_entry(observations=5000, selection=selection, **design)
    play = data.play.tables
    # At a vertex where both sometimes enter, each firm's incentive to enter binds.
    binding = play[:, 1, 1] > 0
    assert binding.sum() > 1000
    zero = np.stack([play[:, 1, 0] == 0, play[:, 0, 1] == 0], axis=1) | binding[:, None]
    np.testing.assert_array_equal(np.abs(data.payoffs) < 1e-14 * unit, zero)
    assert (data.payoffs[~zero] > 0).all()
    # Users' data have such noise, so the simulator leaves it in.
    assert data.payoffs[zero].min() < 0 < data.payoffs[zero].max()


def test_mixtures_have_the_moments_of_a_flat_dirichlet():
    play = simulate_entry(observations=40_000, sigma=0, selection="mixture").play.tables
    vertices = np.array(list(brute_force_vertices([[5, -10], [5, -10]])))
    np.testing.assert_allclose(play.mean(axis=0).ravel(), vertices.mean(axis=0), atol=3e-3)
    variance = vertices.var(axis=0) / (len(vertices) + 1)
    np.testing.assert_allclose(play.var(axis=0).ravel(), variance, rtol=0.05)


def test_shocks_and_shifters_have_the_spread_asked_for():
    data, shocks = draw_entry(observations=5000, sigma=0.3, shifter_sigma=4)
    assert shocks.std() == pytest.approx(0.3, rel=0.03)
    assert data.shifters[:, 0, 1].std() == pytest.approx(4, rel=0.03)
    assert not data.shifters[:, 0, 0].any()
    assert not data.shifters[:, 1, :, 0].any()


def test_the_model_describes_the_game_that_was_played():
    data = simulate_entry(observations=1, gamma=(1, 2), theta=(-3, -4))
    assert data.truth == {"gamma_A": 1, "theta_A": -3, "gamma_B": 2, "theta_B": -4}
    assert [(term.parameter, term.player, term.when) for term in data.model.terms] == [
        ("gamma_A", "A", {"A": ["in"], "B": ["out"]}),
        ("theta_A", "A", {"A": ["in"], "B": ["in"]}),
        ("gamma_B", "B", {"A": ["out"], "B": ["in"]}),
        ("theta_B", "B", {"A": ["in"], "B": ["in"]}),
    ]
    assert data.model.shocks == "terms"
    shared, shocks = draw_entry(observations=3, shared_shock=True)
    assert [term.when for term in shared.model.shocks] == [{"A": ["in"]}, {"B": ["in"]}]
    assert shocks.shape == (3, 2, 1)


@pytest.mark.parametrize("selection", SELECTIONS)
def test_the_seed_decides_the_data(selection):
    first, again, other = (simulate_entry(seed=s, selection=selection) for s in (4, 4, 5))
    assert fingerprint(first) == fingerprint(again)
    assert not np.array_equal(first.play.tables, other.play.tables)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("observations", 0),
        ("observations", 2.5),
        ("observations", 10**12),
        ("sigma", -1),
        ("sigma", math.nan),
        ("shifter_sigma", math.inf),
        ("seed", -1),
        ("gamma", (1, 2, 3)),
        ("theta", (math.nan, 0)),
        ("selection", "best"),
    ],
)
def test_a_bad_argument_is_named_by_its_flag(name, value):
    with pytest.raises(InputError, match="--" + name.replace("_", "-")):
        simulate_entry(**{name: value})
