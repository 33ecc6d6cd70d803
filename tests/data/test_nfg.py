"""Gambit's .nfg format, read and written."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from consistgame.core.errors import InputError
from consistgame.data.nfg import format_nfg, parse_nfg

LISTED = 'NFG 1 R "Lopsided" { "A" "B" } { 3 2 }\n\n1 -1 2 -2 3 -3 4 -4 5 -5 6 -6\n'
OUTCOMES = r"""NFG 1 D "The \"big\" game" { "A\\B" "" }
{ { "up" "down" } { "left" "" "left" } }
"A comment
over two lines, with { braces }"
{
{ "first" 1/2, -3 }
{ "" 2.5e1 .25 }
}
1 0 2 2 0 1
"""
seeded = settings(derandomize=True, deadline=None, max_examples=200, database=None)


def test_the_first_players_action_varies_fastest():
    game = parse_nfg(LISTED)
    assert (game.title, game.players) == ("Lopsided", ("A", "B"))
    assert game.actions == (("", "", ""), ("", ""))
    assert game.payoffs.tolist() == [[[1, 4], [2, 5], [3, 6]], [[-1, -4], [-2, -5], [-3, -6]]]


def test_three_players():
    numbers = " ".join(map(str, range(36)))
    game = parse_nfg(f'NFG 1 R "" {{ "A" "B" "C" }} {{ 2 3 2 }} {numbers}')
    for player, i, j, k in np.ndindex(3, 2, 3, 2):
        assert game.payoffs[player, i, j, k] == player + 3 * (i + 2 * j + 6 * k)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_outcomes_fractions_comments_escapes_and_the_null_outcome(line_end):
    game = parse_nfg("\ufeff" + OUTCOMES.replace("\n", line_end))
    assert (game.title, game.players) == ('The "big" game', ("A\\B", ""))
    assert game.actions == (("up", "down"), ("left", "", "left"))
    assert game.payoffs.tolist() == [[[0.5, 25, 0], [0, 25, 0.5]], [[-3, 0.25, 0], [0, 0.25, -3]]]


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (LISTED.replace(" -6", ""), 3, "needs 12 payoffs, and the file has 11"),
        (LISTED + "7", 4, "needs 12 payoffs, and the file has 13"),
        (LISTED.replace("-4", "1/0"), 3, "'1/0' is not a number"),
        (LISTED.replace("-4", "nan"), 3, "not a finite number"),
        (LISTED.replace("-4", "4,5"), 3, "expected a payoff"),
        (LISTED.replace("3 2", "3"), 1, "the actions of player 2"),
        (LISTED.replace("3 2", "3 0"), 1, "the actions of player 2"),
        (LISTED.replace("3 2", "999999999999 999999999999"), 1, "CONSISTGAME_MAX_TABLE_ENTRIES"),
        (LISTED.replace('"B"', '"B'), 1, "quote is not closed"),
        (OUTCOMES.replace("2 0 1", "2 0 3"), 9, "from 0 to 2"),
        (OUTCOMES.replace("2 0 1", "2 0"), 9, "needs 6 outcome numbers, and the file has 5"),
        (OUTCOMES.replace(", -3", "").replace("\n", "\r"), 6, "1 payoff for 2 players"),
        ('EFG 2 R "tree"', 1, "extensive form"),
        ("", 1, "the end of the file"),
    ],
)
def test_a_fault_names_its_line_and_cause(text, line, words):
    with pytest.raises(InputError) as caught:
        parse_nfg(text)
    assert caught.value.faults[0].place == f"line {line}"
    assert words in str(caught.value)


def test_the_written_file_keeps_to_what_gambit_reads():
    text = format_nfg("é", ['say "hi"'], [["a\\b", "end\\"]], np.array([[1e30, -1e-7]]))
    assert text.split("\n") == [
        r'NFG 1 R "\u00e9" { "say \"hi\"" }',
        "",
        r'{ { "a\b" "end\u005c" }',
        "}",
        '""',
        "",
        "1" + "0" * 30,
        "-0.0000001",
        "",
    ]


@pytest.mark.parametrize("payoffs", [[[1.0, np.inf]], [[1.0, 2.0, 3.0]]])
def test_payoffs_that_the_format_cannot_hold_are_refused(payoffs):
    with pytest.raises(InputError, match="payoff"):
        format_nfg("", ["A"], [["x", "y"]], np.array(payoffs))


labels = st.text(st.sampled_from('\\"uU0e9 {}\n') | st.characters(), max_size=8)


@seeded
@given(
    labels, st.lists(st.lists(labels, min_size=1, max_size=3), min_size=1, max_size=3), st.data()
)
def test_writing_then_reading_loses_nothing(title, actions, data):
    players = tuple(data.draw(labels) for _ in actions)
    shape = (len(actions), *map(len, actions))
    random = np.random.default_rng(data.draw(st.integers(0, 999)))
    payoffs = random.normal(size=shape) * 10.0 ** random.integers(-40, 40, shape)
    game = parse_nfg(format_nfg(title, players, actions, payoffs))
    assert (game.title, game.players, game.actions) == (title, players, tuple(map(tuple, actions)))
    assert np.array_equal(game.payoffs, payoffs)


@seeded
@given(
    st.sampled_from([LISTED, OUTCOMES]),
    st.integers(0, len(OUTCOMES)),
    st.integers(0, 6),
    st.text('{}",\\/ \n-.e0129²x', max_size=6),
)
def test_a_damaged_file_parses_or_is_refused(text, start, length, patch):
    try:
        game = parse_nfg(text[:start] + patch + text[start + length :])
    except InputError as error:
        assert error.faults[0].place.startswith("line ")
    else:
        assert game.payoffs.shape == (len(game.players), *map(len, game.actions))
        assert np.isfinite(game.payoffs).all()
