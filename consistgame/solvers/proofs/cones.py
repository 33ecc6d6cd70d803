"""How far values are from their cone, and multipliers from its dual."""

import numpy as np

from consistgame.core.arrays import Floats
from consistgame.core.rows import Cone, Rows


def violation(rows: Rows, values: Floats) -> Floats:
    """By how much each row is broken. Every row of a cone's block carries the block's amount."""
    if rows.cone == "linear":
        return np.maximum(-values, values * rows.equal)
    if rows.cone == "ball":
        amount = np.linalg.norm(values[:, 1:], axis=1) - values[:, 0]
    else:
        amount = -lowest_value(values, rows.cone)
    return np.broadcast_to(np.maximum(amount, 0)[:, None], values.shape)


def admissible(rows: Rows, multipliers: Floats) -> tuple[Floats, Floats | None]:
    """The multipliers moved into the dual cone, and for polynomials how far each block is out."""
    if rows.cone == "linear":
        wrong = (multipliers < 0) & ~rows.equal
        return np.where(wrong, 0.0, multipliers) if wrong.any() else multipliers, None
    if rows.cone == "ball":
        first = np.maximum(multipliers[:, 0], np.linalg.norm(multipliers[:, 1:], axis=1))
        return np.column_stack([first, multipliers[:, 1:]]), None
    # The dual of non-negative polynomials is moments, whose Hankel matrices are semidefinite.
    lowest = [
        np.linalg.eigvalsh(multipliers[:, powers])[:, 0]
        for powers in square_powers(multipliers.shape[1], rows.cone)
    ]
    return multipliers, np.maximum(-np.min(lowest, axis=0), 0)


def square_powers(length: int, cone: Cone) -> list[Floats]:
    """The power of t at each entry of the Gram matrices of s0(t) and, on the half-line, t·s1(t)."""
    powers = []
    for shift in (0, 1) if cone == "half-line" else (0,):
        half = np.arange((length - 1 - shift) // 2 + 1)
        powers.append(half[:, None] + half + shift)
    return powers


def lowest_value(coefficients: Floats, cone: Cone) -> Floats:
    """Each polynomial's lowest value, relative to max(1, |t|) to its degree.

    Beyond |t| = 1 the reversed polynomial in 1/t takes over, so only [0, 1] or [-1, 1] is ever
    searched: at its ends, and at the roots of the derivative.
    """
    low = 0.0 if cone == "half-line" else -1.0
    both = np.vstack([coefficients, coefficients[:, ::-1]])
    points = np.hstack([turning_points(both, low), np.tile(np.linspace(low, 1, 9), (len(both), 1))])
    values = np.zeros(points.shape)
    for column in both.T[::-1]:
        values = values * points + column[:, None]
    return values.min(axis=1).reshape(2, -1).min(axis=0)


def turning_points(coefficients: Floats, low: float) -> Floats:
    """The real parts of the roots of each polynomial's derivative, moved into [low, 1]."""
    count, length = coefficients.shape
    slopes = coefficients[:, 1:] * np.arange(1, length)
    least = 1e-14 * np.abs(slopes).max(axis=1) + 1e-300
    top = np.where(np.abs(slopes[:, -1]) > least, slopes[:, -1], least)
    companion = np.tile(np.eye(length - 2, k=-1), (count, 1, 1))
    companion[:, :, -1] = -slopes[:, :-1] / top[:, None]
    return np.clip(np.linalg.eigvals(companion).real, low, 1)
