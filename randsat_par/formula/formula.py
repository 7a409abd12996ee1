"""The public, immutable formula."""

import contextlib
import itertools
import os
from collections.abc import Iterable, Iterator
from typing import Any, Self, TextIO

import numpy as np

from randsat_par.formula.clauses import Clauses, cnf_from_clauses
from randsat_par.formula.cnf import Cnf, decode, joined, make_cnf
from randsat_par.formula.constraints import Bounded, Constraints, checked_constraints, make_constraints
from randsat_par.formula.io.text import create
from randsat_par.jit.compiler import Array
from randsat_par.runtime.stop import Stop

_CLAUSES_AT_ONCE = 1 << 14


class Formula:
    """An immutable formula in conjunctive normal form.

    `clauses` is any iterable of iterables of non-zero integers, a 2-D integer array, or a python-sat
    ``CNF``. It is copied as it is, repeated literals and tautologies included. `num_variables` adds
    variables that no clause names.

    In each of `xors`, an odd number of the literals must be true. `at_most`, `at_least` and `exactly` take
    pairs of literals and a number. A python-sat ``CNFPlus`` brings its own. Iterating gives only the clauses.

    A formula remembers its simplification and search tables, so solving it again repeats no set-up.

    >>> formula = Formula([[1, -2], [2, 3]])
    >>> formula.num_variables, formula.num_clauses, list(formula)
    (3, 2, [(1, -2), (2, 3)])
    """

    __slots__ = ("_cnf", "_constraints", "_set_up")
    _cnf: Cnf
    _constraints: Constraints | None
    _set_up: dict[Any, Any]

    def __init__(
        self,
        clauses: Clauses = (),
        num_variables: int | None = None,
        *,
        xors: Iterable[Iterable[int]] = (),
        at_most: Bounded = (),
        at_least: Bounded = (),
        exactly: Bounded = (),
    ) -> None:
        least, own = getattr(clauses, "nv", 0), clauses._constraints if isinstance(clauses, Formula) else None
        if isinstance(clauses, Formula):
            least = clauses.num_variables
        elif hasattr(clauses, "atmosts"):
            at_most, clauses = [*clauses.atmosts, *at_most], clauses.clauses  # type: ignore[union-attr]
        parities, sets, bounds = checked_constraints(xors, at_most, at_least, exactly)
        if own is not None:
            parities, sets, bounds = (
                joined(own.xors, parities),
                joined(own.sets, sets),
                own.bounds.tolist() + bounds,
            )
        cnf = cnf_from_clauses(clauses, num_variables)
        highest = max(
            int(each.literals.max()) // 2 + 1 if len(each.literals) else 0 for each in (parities, sets)
        )
        if num_variables is not None and num_variables < highest:
            raise ValueError(f"num_variables must be at least {highest}, not {num_variables}")
        variables = max(cnf.variables, highest, least * (num_variables is None))
        self.__setstate__(
            (cnf._replace(variables=variables), make_constraints(variables, parities, sets, bounds))
        )

    @classmethod
    def _of(cls, cnf: Cnf, constraints: Constraints | None = None) -> Self:
        formula = cls.__new__(cls)
        formula.__setstate__((cnf, constraints))
        return formula

    def __getstate__(self) -> Cnf | tuple[Cnf, Constraints | None]:
        return self._cnf if self._constraints is None else (self._cnf, self._constraints)

    def __setstate__(self, state: Cnf | tuple[Cnf, Constraints | None]) -> None:
        cnf, constraints = (state, None) if isinstance(state, Cnf) else state
        self._cnf, self._constraints, self._set_up = make_cnf(*cnf), constraints, {}

    def _as_clauses(self, stop: Stop) -> Cnf:
        """Return the clauses, and after them the constraints' encoding."""
        if (constraints := self._constraints) is None:
            return self._cnf
        if "encoding" not in self._set_up:
            from randsat_par.formula.encoding import encoded

            # On another thread, python-sat leaves the handler of Ctrl-C alone.
            self._set_up["encoding"] = stop.supervise(lambda: encoded(self._cnf, constraints, stop))
        cnf: Cnf = self._set_up["encoding"]
        return cnf

    def _refuse_constraints(self, purpose: str) -> None:
        if self._constraints is not None:
            raise ValueError(f"{purpose} cannot take XOR or cardinality constraints: write them as clauses")

    def _arrays(self) -> list[Array]:
        if (more := self._constraints) is None:
            return [self._cnf.starts, self._cnf.literals]
        return [*self._cnf[1:], *more.xors[1:], *more.sets[1:], more.bounds]

    @property
    def num_variables(self) -> int:
        return self._cnf.variables

    @property
    def num_clauses(self) -> int:
        return self._cnf.clauses

    def __len__(self) -> int:
        return self.num_clauses

    def __getitem__(self, index: int) -> tuple[int, ...]:
        index = range(len(self))[index]
        start, end = self._cnf.starts[index : index + 2]
        return tuple(decode(self._cnf.literals[start:end]).tolist())

    def __iter__(self) -> Iterator[tuple[int, ...]]:
        for first in range(0, len(self), _CLAUSES_AT_ONCE):
            starts = self._cnf.starts[first : first + _CLAUSES_AT_ONCE + 1]
            literals = decode(self._cnf.literals[starts[0] : starts[-1]]).tolist()
            for start, end in itertools.pairwise((starts - starts[0]).tolist()):
                yield tuple(literals[start:end])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Formula) or self.num_variables != other.num_variables:
            return False
        ours, theirs = self._arrays(), other._arrays()
        return len(ours) == len(theirs) and all(map(np.array_equal, ours, theirs))

    def __hash__(self) -> int:
        return hash((self.num_variables, self.num_clauses, self._cnf.literals[:64].tobytes()))

    def __repr__(self) -> str:
        more = f", {self._constraints.size} constraints" if self._constraints else ""
        return f"<Formula: {self.num_variables} variables, {self.num_clauses} clauses{more}>"

    def write_dimacs(self, file: str | os.PathLike[str] | TextIO, *, comments: Iterable[str] = ()) -> None:
        """Write the formula to a path or an open text file.

        A path that ends in ``.gz``, ``.bz2``, ``.xz`` or ``.zst`` is compressed. Parities are written as
        ``x`` lines, and with a cardinality constraint the format is KNF.

        >>> import sys
        >>> Formula([[1, -2], [2, 3]]).write_dimacs(sys.stdout)
        p cnf 3 2
        1 -2 0
        2 3 0
        """
        with text_file(file, comments) as stream:
            more = self._constraints
            kind, count = (
                "knf" if more and more.sets.clauses else "cnf",
                len(self) + (more.size if more else 0),
            )
            stream.write(f"p {kind} {self.num_variables} {count}\n")
            stream.writelines(map(dimacs_line, self))
            if more is not None:
                stream.writelines(f"x {dimacs_line(each)}" for each in Formula._of(more.xors))
                for bound, each in zip(more.bounds.tolist(), Formula._of(more.sets), strict=True):
                    stream.write(f"k {bound} {dimacs_line(each)}")


def dimacs_line(numbers: tuple[int, ...]) -> str:
    return "%d " * len(numbers) % numbers + "0\n"


@contextlib.contextmanager
def text_file(file: str | os.PathLike[str] | TextIO, comments: Iterable[str]) -> Iterator[TextIO]:
    """Open a path, or borrow a stream, and begin it with comments."""
    with (
        create(file, "wt", encoding="utf-8", newline="\n")
        if isinstance(file, str | os.PathLike)
        else contextlib.nullcontext(file) as stream
    ):
        for comment in [comments] if isinstance(comments, str) else comments:
            stream.writelines(f"c {line}\n" for line in comment.splitlines())
        yield stream
