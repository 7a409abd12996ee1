"""The public, immutable formula of weighted MaxSAT."""

import numbers
import os
import reprlib
from collections.abc import Iterable
from typing import Any, Self, TextIO

import numpy as np

from randsat_par.formula.check import exact_sum
from randsat_par.formula.clauses import Clauses
from randsat_par.formula.cnf import Cnf, frozen, make_cnf
from randsat_par.formula.formula import Formula, dimacs_line, text_file
from randsat_par.jit.compiler import Array

MAX_WEIGHT, MAX_COST = 2**63 - 1, 2**64 - 2
"""The MaxSAT Evaluation's limits, on a weight and on the sum of all."""


class WeightedFormula:
    """Hard clauses that must hold, and soft ones that each cost their weight if they do not.

    Clauses are given as to `Formula`. Weights are whole numbers from 0 to 2**63 - 1, and 1 if left out.

    >>> formula = WeightedFormula(hard=[[1, 2]], soft=[[-1], [-2]], weights=[3, 5])
    >>> list(formula.hard), list(formula.soft), formula.weights
    ([(1, 2)], [(-1,), (-2,)], (3, 5))
    """

    __slots__ = ("_hard", "_soft", "_weights")
    _hard: Formula
    _soft: Formula
    _weights: Array

    def __init__(
        self,
        hard: Clauses = (),
        soft: Clauses = (),
        weights: Iterable[int] | None = None,
        num_variables: int | None = None,
    ) -> None:
        hard_cnf, soft_cnf = _part("hard", hard, num_variables), _part("soft", soft, num_variables)
        checked = np.ones(soft_cnf.clauses, np.uint64) if weights is None else _checked_weights(weights)
        if len(checked) != soft_cnf.clauses:
            raise ValueError(f"there are {soft_cnf.clauses} soft clauses, but {len(checked)} weights")
        self.__setstate__((hard_cnf, soft_cnf, checked))

    @classmethod
    def _of(cls, hard: Cnf, soft: Cnf, weights: Array) -> Self:
        formula = cls.__new__(cls)
        formula.__setstate__((hard, soft, weights))
        return formula

    @classmethod
    def _all_soft(cls, formula: Formula) -> Self:
        formula._refuse_constraints("MaxSAT")
        return cls._of(Formula()._cnf, formula._cnf, np.ones(len(formula), np.uint64))

    def __getstate__(self) -> tuple[Cnf, Cnf, Array]:
        return self._hard._cnf, self._soft._cnf, self._weights

    def __setstate__(self, state: tuple[Cnf, Cnf, Array]) -> None:
        weights = state[2]
        if (total := exact_sum(weights)) > MAX_COST:
            raise ValueError(f"the soft weights add up to {total}, which is past the limit of 2^64 - 2")
        variables = max(part.variables for part in state[:2])
        self._hard, self._soft = (Formula._of(make_cnf(variables, *part[1:])) for part in state[:2])
        self._weights = frozen(weights)

    @property
    def hard(self) -> Formula:
        return self._hard

    @property
    def soft(self) -> Formula:
        return self._soft

    @property
    def weights(self) -> tuple[int, ...]:
        return tuple(self._weights.tolist())

    @property
    def num_variables(self) -> int:
        return self._hard.num_variables

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, WeightedFormula) or (self.hard, self.soft) != (other.hard, other.soft):
            return False
        return np.array_equal(self._weights, other._weights)

    def __hash__(self) -> int:
        return hash((self.hard, self.soft))

    def __repr__(self) -> str:
        clauses = f"{len(self.hard)} hard and {len(self.soft)} soft clauses"
        return f"<WeightedFormula: {self.num_variables} variables, {clauses}>"

    def write_wcnf(self, file: str | os.PathLike[str] | TextIO, *, comments: Iterable[str] = ()) -> None:
        """Write the formula as `Formula.write_dimacs` does, in the form that has a header.

        >>> import sys
        >>> WeightedFormula(hard=[[1, 2]], soft=[[-1]], weights=[3]).write_wcnf(sys.stdout)
        p wcnf 2 2 4
        4 1 2 0
        3 -1 0
        """
        top = exact_sum(self._weights) + 1
        with text_file(file, comments) as stream:
            stream.write(f"p wcnf {self.num_variables} {len(self.hard) + len(self.soft)} {top}\n")
            stream.writelines(dimacs_line((top, *clause)) for clause in self.hard)
            for weight, clause in zip(self.weights, self.soft, strict=True):
                stream.write(dimacs_line((weight, *clause)))


def _part(name: str, clauses: Clauses, num_variables: int | None) -> Cnf:
    try:
        formula = (
            clauses
            if isinstance(clauses, Formula) and num_variables is None
            else Formula(clauses, num_variables)
        )
        formula._refuse_constraints("MaxSAT")
        return formula._cnf
    except (TypeError, ValueError) as error:
        raise type(error)(f"{name}: {error}") from None


def _checked_weights(weights: Any) -> Array:
    if isinstance(weights, str | bytes | dict | set) or not isinstance(weights, Iterable):
        raise TypeError(f"weights must be a sequence of integers, not {reprlib.repr(weights)}")
    listed = weights.tolist() if isinstance(weights, np.ndarray) else list(weights)
    for number, weight in enumerate(listed, 1):
        if type(weight) is not int and not _is_whole(weight):
            raise TypeError(f"weight {number}: {reprlib.repr(weight)} is not an integer")
        if not 0 <= int(weight) <= MAX_WEIGHT:
            raise ValueError(f"weight {number}: {weight} is not from 0 to 2^63 - 1")
    return np.array(list(map(int, listed)), np.uint64)


def _is_whole(weight: Any) -> bool:
    """Whether it is an integer, or a float, a fraction or a decimal that equals one."""
    try:
        return isinstance(weight, numbers.Number) and not isinstance(weight, bool) and weight == int(weight)  # type: ignore[call-overload]
    except (TypeError, ValueError, OverflowError):
        return False
