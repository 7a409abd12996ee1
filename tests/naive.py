"""Slow and obvious twins of what the package does quickly, and the formulas that tests share."""

import itertools

import numpy as np
from hypothesis import strategies
from pysat.solvers import Minisat22

from randsat_par import Formula
from randsat_par.algorithms.base import Settings
from randsat_par.algorithms.registry import algorithm_class
from randsat_par.formula.generate import random_formula
from randsat_par.formula.problem import Problem

WALKS = ["schoening", "sweep", "probsat", "walksat", "ddfw"]


def count_false(clauses, model):
    true = set(model)
    assert not any(-literal in true for literal in true)
    return sum(true.isdisjoint(clause) for clause in clauses)


def signed(values):
    return [number if value else -number for number, value in enumerate(values, 1)]


def all_models(clauses, variables):
    every = map(signed, itertools.product((0, 1), repeat=variables))
    return [model for model in every if not count_false(clauses, model)]


def satisfiable(clauses):
    with Minisat22(bootstrap_with=[list(clause) for clause in clauses]) as solver:
        return solver.solve()


def clause_lists(variables=7, longest=4, shortest=0, most=25):
    literal = strategies.integers(-variables, variables).filter(bool)
    return strategies.lists(strategies.lists(literal, min_size=shortest, max_size=longest), max_size=most)


def mixed_formula(variables, counts, seed):
    """Random clauses, so many of each length."""
    parts = (random_formula(variables, count, k, seed + k) for k, count in counts.items())
    return Formula(itertools.chain(*parts), variables)


def unsatisfiable(variables=100):
    """Far past the threshold, and out of reach of unit propagation."""
    return random_formula(variables, 6 * variables, 3, seed=1)


def endless():
    """Unsatisfiable, and too hard for complete search."""
    return random_formula(600, 3000, 3, seed=1)


def with_one_model(variables, k, seed):
    """Planted clauses, up to the first that leaves only the planted model."""
    clauses = [
        list(clause) for clause in random_formula(variables, 40 * 2**k * variables, k, seed, planted=True)
    ]
    with Minisat22() as solver:
        for count, clause in enumerate(clauses, 1):
            solver.add_clause(clause)
            solver.solve()
            model = solver.get_model()
            if len(model) == variables and not any(solver.solve([-literal]) for literal in model):
                return Formula(clauses[:count])
    raise AssertionError("the formula still has several models")


def treacherous(variables, k):
    """Only all-true is a model, and nearly every false clause has just one literal that leads there."""
    groups = itertools.combinations(range(1, variables + 1), k)
    one_right = [[each if each == right else -each for each in group] for group in groups for right in group]
    return Formula([*one_right, *(range(1 + k * index, 1 + k * (index + 1)) for index in range(k - 1))])


def build(name, formula, seed=1, **settings):
    """An algorithm on the formula exactly as it is."""
    return algorithm_class(name)(Problem(formula._cnf), Settings(seed, **settings))


def lane_bits(rows):
    """Bit-sliced rows as a table of rows by lanes."""
    return np.unpackbits(rows.view(np.uint8), bitorder="little").reshape(-1, 512)
