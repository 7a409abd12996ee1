"""The public, immutable formula."""

import contextlib
import itertools
import os
from collections.abc import Iterable, Iterator
from typing import Any, Self, TextIO

import numpy as np

from randsat_par.formula.clauses import Clauses, cnf_from_clauses
from randsat_par.formula.cnf import Cnf, decode, make_cnf
from randsat_par.formula.io.text import create

_CLAUSES_AT_ONCE = 1 << 14


class Formula:
    """An immutable formula in conjunctive normal form.

    `clauses` is any iterable of iterables of non-zero integers, a 2-D integer array, or a python-sat
    ``CNF``. It is copied as it is, repeated literals and tautologies included. `num_variables` adds
    variables that no clause names. A formula remembers its simplification and search tables, so
    solving it again repeats no set-up.

    >>> formula = Formula([[1, -2], [2, 3]])
    >>> formula.num_variables, formula.num_clauses, list(formula)
    (3, 2, [(1, -2), (2, 3)])
    """

    __slots__ = ("_cnf", "_set_up")
    _cnf: Cnf
    _set_up: dict[Any, Any]

    def __init__(self, clauses: Clauses = (), num_variables: int | None = None) -> None:
        if num_variables is None and isinstance(clauses, Formula):
            num_variables = clauses.num_variables
        self.__setstate__(cnf_from_clauses(clauses, num_variables))

    @classmethod
    def _of(cls, cnf: Cnf) -> Self:
        formula = cls.__new__(cls)
        formula.__setstate__(cnf)
        return formula

    def __getstate__(self) -> Cnf:
        return self._cnf

    def __setstate__(self, cnf: Cnf) -> None:
        self._cnf = make_cnf(*cnf)
        self._set_up = {}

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
        ours, theirs = self._cnf, other._cnf
        return np.array_equal(ours.starts, theirs.starts) and np.array_equal(ours.literals, theirs.literals)

    def __hash__(self) -> int:
        return hash((self.num_variables, self.num_clauses, self._cnf.literals[:64].tobytes()))

    def __repr__(self) -> str:
        return f"<Formula: {self.num_variables} variables, {self.num_clauses} clauses>"

    def write_dimacs(self, file: str | os.PathLike[str] | TextIO, *, comments: Iterable[str] = ()) -> None:
        """Write the formula to a path or an open text file.

        A path that ends in ``.gz``, ``.bz2``, ``.xz`` or ``.zst`` is compressed.

        >>> import sys
        >>> Formula([[1, -2], [2, 3]]).write_dimacs(sys.stdout)
        p cnf 3 2
        1 -2 0
        2 3 0
        """
        with text_file(file, comments) as stream:
            stream.write(f"p cnf {self.num_variables} {self.num_clauses}\n")
            stream.writelines(map(dimacs_line, self))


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
