"""Incremental CNF: clauses, with a query in each line that begins with ``a``. It is read as it comes."""

import logging
import re
from collections.abc import Iterable, Iterator

from randsat_par.formula.cnf import MAX_VARIABLE
from randsat_par.formula.io.reader import quoted
from randsat_par.formula.io.text import DimacsError

_HEADER = re.compile(rb"p\s+(?:inccnf|icnf|cnf)\b(?!\+)(.*)", re.IGNORECASE)
_NUMBERS = re.compile(rb"(?:\s*+(?:[-+]?0*+[1-9]\d{0,20}+|0++)(?!\S))*+\s*+")

_log = logging.getLogger(__name__)


def read_steps(chunks: Iterable[bytes], name: str) -> Iterator[tuple[bool, list[int]]]:
    """Yield each clause and query as soon as its 0 is read, after a flag that is true for a query.

    A text with no query is taken for one that ends with an empty query.
    """
    literals: list[int] = []
    is_query, queries, unasked, has_header = False, 0, 0, False
    for number, line in enumerate(_lines(chunks), 1):
        line, place = line.strip(), f"{name}: line {number}"
        if line[:1] in b"cC":
            continue
        if (header := _HEADER.match(line)) and not (has_header or queries or unasked or literals):
            has_header = True
            if header[1].strip():
                _log.warning("%s: %s in the header is ignored", place, quoted(header[1]))
            continue
        if line[:1] in b"aA":
            if literals or is_query:
                raise DimacsError(f"{place}: a query begins before a 0 has ended what is above it")
            is_query, line = True, line[1:]
        if not _NUMBERS.fullmatch(line):
            raise DimacsError(f"{place}: {quoted(line)} is not a list of literals")
        if line.split()[:-1].count(b"0") and is_query:
            raise DimacsError(f"{place}: numbers follow the 0 that ends a query")
        for literal in map(int, line.split()):
            if abs(literal) > MAX_VARIABLE:
                raise DimacsError(f"{place}: literal {literal} is past the limit of {MAX_VARIABLE} variables")
            if literal:
                literals.append(literal)
                continue
            yield is_query, literals
            queries, unasked = queries + is_query, 0 if is_query else unasked + 1
            is_query, literals = False, []
    if literals or is_query:
        raise DimacsError(
            f"{name}: the last {'query' if is_query else 'clause'} has no 0: is the file cut short?"
        )
    if not queries:
        yield True, []
    elif unasked:
        _log.warning("%s: no query follows the last %d clauses", name, unasked)


def _lines(chunks: Iterable[bytes]) -> Iterator[bytes]:
    unfinished = bytearray()
    for chunk in chunks:
        for line in chunk.splitlines(keepends=True):
            unfinished += line
            if line.endswith((b"\n", b"\r")):
                yield bytes(unfinished)
                unfinished.clear()
    yield bytes(unfinished)
