"""Cournot recovery as one joint, vectorised semidefinite program in cvxpy, run as a process.

Its arguments are an NPZ file with the paper's demand, and a degree. It prints its distance.
"""

import sys

import cvxpy as cp
import numpy as np


def main(path: str, degree: int) -> None:
    quantities = np.load(path)["quantities"]
    markets, firms = quantities.shape
    revenues = 1 - 0.05 * quantities.sum(axis=1, keepdims=True) - 0.05 * quantities
    powers = np.arange(degree)
    slopes = (powers + 1) * quantities.reshape(-1, 1) ** powers
    # Shocks are counted in this unit, so that the objective is not lost in the solver's tolerance.
    unit = revenues.std(axis=0).mean() / np.linalg.norm(slopes, axis=1).mean()
    costs, shocks = cp.Variable((firms, degree)), cp.Variable((markets * firms, degree))
    perturbed = np.tile(np.eye(firms), (markets, 1)) @ costs + unit * shocks
    constraints = [cp.sum(cp.multiply(slopes, perturbed), axis=1) == revenues.ravel()]
    second, count = cp.vstack([costs, perturbed]) @ np.diag(powers * (powers + 1))[:, 1:], firms
    count += markets * firms
    for shift in (0, 1):
        side = (degree - 2 - shift) // 2 + 1
        rows, columns = np.triu_indices(side)
        places = np.zeros((side, side), int)
        places[rows, columns] = places[columns, rows] = np.arange(len(rows))
        grams = cp.Variable((count, len(rows))) @ np.eye(len(rows))[:, places.ravel()]
        constraints.append(cp.PSD(cp.reshape(grams, (count, side, side), order="C")))
        sums = np.add.outer(np.arange(side), np.arange(side)).ravel() + shift
        second = second - grams @ np.eye(degree - 1)[sums]
    problem = cp.Problem(cp.Minimize(cp.sum_squares(shocks)), [*constraints, second == 0])
    problem.solve("CLARABEL", max_threads=1, accept_unknown=True)
    print(problem.value * unit**2, problem.status)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
