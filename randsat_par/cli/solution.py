"""Reading back a solver's answer: v lines of literals or of bits, bare literals, or the output of --json."""

import json
import re
from typing import NamedTuple

import numpy as np

from randsat_par.formula.clauses import checked_literals
from randsat_par.formula.cnf import UNSET
from randsat_par.formula.io.text import display_name, read_chunks
from randsat_par.jit.compiler import Array
from randsat_par.runtime.stop import Stop

_NOT_VALUES = re.compile(r"\s*(c|[so]\s|$)", re.IGNORECASE)
_PREFIX = re.compile(r"\s*(v|(UN)?SAT[A-Z]*:?)?", re.IGNORECASE)
_COST = re.compile(r"\s*o\s+(\S+)", re.IGNORECASE)


class Solution(NamedTuple):
    name: str
    words: list[tuple[int, str]]
    """The assignment, with each word's line."""
    cost: int | None
    """What it claims, if it is a solution of MaxSAT."""

    def values(self, variables: int, *, weighted: bool) -> Array:
        """Return 0, 1 or UNSET for each variable."""
        bits = "".join(word for _, word in self.words) if weighted else "-"
        if (
            len(bits) == variables
            and not bits.strip("01")
            and len({line for line, _ in self.words}) >= len(self.words)
        ):
            return np.frombuffer(bits.encode(), np.uint8) - np.uint8(ord("0"))
        if not self.words:
            raise ValueError(f"{self.name}: it holds no assignment")
        if len(self.words) == 1 and len(bits) > 1 and not bits.strip("01"):
            raise ValueError(f"{self.name}: it has {len(bits)} values, and the formula {variables} variables")
        values = np.full(variables, UNSET, np.uint8)
        for literal in filter(None, (self._literal(*word) for word in self.words)):
            if abs(literal) > variables:
                raise ValueError(f"{self.name}: the formula has no variable {abs(literal)}")
            if values[abs(literal) - 1] == (literal < 0):
                raise ValueError(f"{self.name}: variable {abs(literal)} is both true and false")
            values[abs(literal) - 1] = literal > 0
        return values

    def _literal(self, line: int, word: str) -> int:
        if not re.fullmatch("[-+]?[0-9]{1,18}", word):
            raise ValueError(f"{self.name}: line {line}: {word[:40]!r} is not a literal")
        return int(word)


def read_solution(path: str) -> Solution:
    name, text = display_name(path), b"".join(read_chunks(path, Stop())).decode(errors="replace")
    try:
        return Solution(name, *(_from_json if text.lstrip().startswith("{") else _from_lines)(text))
    except (ValueError, TypeError) as error:
        raise ValueError(f"{name}: {error}") from None


def _from_json(text: str) -> tuple[list[tuple[int, str]], int | None]:
    fields = json.loads(text)
    if fields.get("model") is None:
        return [], None
    literals = checked_literals(fields["model"], "the model")
    return [(1, f"{literal:+}") for literal in (*literals, 0)], fields.get("cost")


def _from_lines(text: str) -> tuple[list[tuple[int, str]], int | None]:
    words, cost = [], None
    for number, line in enumerate(text.splitlines(), 1):
        if claim := _COST.match(line):
            if not re.fullmatch("[0-9]{1,30}", claim[1]):
                raise ValueError(f"line {number}: {claim[1][:40]!r} is not a cost")
            cost = int(claim[1])
        elif not _NOT_VALUES.match(line):
            words += [(number, word) for word in _PREFIX.sub("", line, count=1).split()]
    return words, cost
