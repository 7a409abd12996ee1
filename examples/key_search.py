"""Recover the 28-bit key of a toy cipher from two known messages. Run: python examples/key_search.py

Clause learning gets nowhere on so many rounds. But the key decides every other variable, so `auto` finds the
circuit in the clauses and tries every key. With a file's name, the formula is written there instead.
"""

import itertools
import random
import sys
from collections.abc import Callable, Sequence

from randsat_par import Formula, solve_parallel

KEY_BITS, HALF, ROUNDS = 28, 14, 24
Gate = Callable[[int, int], int]


def encrypt(message: Sequence[int], key: Sequence[int], both: Gate, differ: Gate) -> list[int]:
    """A Feistel network like the cipher Simon. It works on bits, and on literals too."""
    left, right = list(message[:HALF]), list(message[HALF:])
    for turn in range(ROUNDS):
        mixed = [differ(both(left[bit - 1], left[bit - 8]), left[bit - 2]) for bit in range(HALF)]
        keyed = [
            differ(each, key[(5 * turn + HALF * (turn % 2) + bit) % KEY_BITS])
            for bit, each in enumerate(mixed)
        ]
        left, right = list(map(differ, right, keyed)), left
    return left + right


def main() -> None:
    chance = random.Random(2026)
    secret = [chance.getrandbits(1) for _ in range(KEY_BITS)]
    key, fresh = range(1, KEY_BITS + 1), itertools.count(KEY_BITS + 2)
    true = KEY_BITS + 1
    clauses = [[true]]

    def both(a: int, b: int) -> int:
        out = next(fresh)
        clauses.extend([[-out, a], [-out, b], [out, -a, -b]])
        return out

    def differ(a: int, b: int) -> int:
        out = next(fresh)
        clauses.extend([[-out, a, b], [-out, -a, -b], [out, -a, b], [out, a, -b]])
        return out

    for _ in range(2):
        message = [chance.getrandbits(1) for _ in range(2 * HALF)]
        outputs = encrypt([true if bit else -true for bit in message], key, both, differ)
        known = encrypt(message, secret, int.__and__, int.__xor__)
        clauses += [[literal if bit else -literal] for literal, bit in zip(outputs, known, strict=True)]

    if sys.argv[1:]:
        Formula(clauses).write_dimacs(sys.argv[1])
        return
    result = solve_parallel(clauses)
    assert result.model is not None
    found = [int(literal > 0) for literal in result.model[:KEY_BITS]]
    assert found == secret
    print(f"{result.algorithm} found the key {''.join(map(str, found))} in {result.stats.seconds:.1f} s")


if __name__ == "__main__":
    main()
