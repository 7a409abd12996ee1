"""From a formula to a checked program, in steps so small that a search can pause between them."""

import collections
import hashlib
import itertools
import logging
import random
import threading
import time
from collections.abc import Generator, Iterator

import numpy as np

from randsat_par.algorithms.complete.circuits import audit, mapping
from randsat_par.algorithms.complete.circuits.inputs import INPUT, LANE_INPUTS, InputSearch
from randsat_par.algorithms.complete.circuits.machine_code import Native, compile_program
from randsat_par.algorithms.complete.circuits.netlist import Gate, Netlist, value_of
from randsat_par.algorithms.complete.circuits.program import SLOT_WORDS, ProgramBuilder
from randsat_par.algorithms.complete.circuits.program_audit import audit_program
from randsat_par.algorithms.complete.circuits.simulation import Outcome, allocate_slots, simulate
from randsat_par.formula.cnf import as_lists
from randsat_par.formula.pieces import in_pieces
from randsat_par.formula.problem import Problem
from randsat_par.jit.compiler import Array
from randsat_par.runtime.machine import require_memory
from randsat_par.runtime.stop import Stop

# All were measured on multiplier miters and the benchmark's circuits.
_SECONDS_PER_INSTRUCTION = 1.4e-9
"""The time that an instruction takes on one block, as machine code."""
_SECONDS_TO_BUILD_A_GATE = 6e-5
_COMPILING_SECONDS_PER_INSTRUCTION, _MOST_TO_COMPILE = 1.5e-4, 5000
"""LLVM cannot be interrupted, so only a program that it compiles in under a second is given to it."""
_BLOCK_DIGITS_IN_A_GROUP = 12
_SAMPLE_LANES = 2048
_FEWEST_INPUTS_TO_MAP = 25
"""With fewer inputs, mapping would take longer than the whole search."""
_STEPS_AT_ONCE = 300
"""The stages of `compile` yield after each step of some tens of microseconds. It pauses after this many."""
_ITEMS_IN_A_STEP = 64
_BYTES_PER_LITERAL, _BYTES_PER_VARIABLE = 250, 1500

_log = logging.getLogger(__name__)


class CompiledCircuit:
    """Run the generator `find_inputs` to its end, and then `compile`. After that, `run` searches."""

    def __init__(self, problem: Problem, stop: Stop, *, one_way: bool = True) -> None:
        self._problem, self._search = problem, InputSearch(problem, stop, one_way=one_way)
        self.inputs = np.arange(problem.variables)
        self._native, self._interpreted, self._to_compile = Native(), 0.0, threading.Lock()

    def find_inputs(self, preferred: Array | None = None) -> Iterator[None]:
        for inputs in self._search.improvements(preferred):
            self.inputs = inputs
            yield

    @property
    def seconds(self) -> float:
        """The time that one worker needs if no block ends early. Until there is a program, it is a guess."""
        if not hasattr(self, "program"):
            blocks = 2.0 ** min(len(self.inputs) - LANE_INPUTS, 900)
            return self._problem.variables * (
                blocks * _SECONDS_PER_INSTRUCTION / 2 + _SECONDS_TO_BUILD_A_GATE
            )
        sizes = np.diff(self.program.levels)
        return float(np.ldexp(sizes, np.minimum(np.arange(len(sizes)), 900)).sum() * _SECONDS_PER_INSTRUCTION)

    @property
    def bytes_needed(self) -> int:
        """The memory that `compile` takes. It raises `MemoryError` if so much is not available."""
        return _BYTES_PER_LITERAL * self._problem.size + _BYTES_PER_VARIABLE * self._problem.variables

    @property
    def outer(self) -> int:
        """The number of inputs that do not fit into the lanes, and so change from block to block."""
        return max(0, len(self.inputs) - LANE_INPUTS)

    @property
    def group_digits(self) -> int:
        """How many of the outer inputs to fix, to leave a group of blocks that takes a few milliseconds."""
        return max(0, self.outer - _BLOCK_DIGITS_IN_A_GROUP)

    def run(
        self, digits: Array, fixed: int, most: int, stop: Stop, *, count: bool = False
    ) -> tuple[Outcome, Array]:
        """Call `simulate`, and return its slots too. Several threads may call this at once."""
        began, slots = time.perf_counter(), allocate_slots(self.program)
        outcome = simulate(
            self.program, self._native, slots, digits, fixed, most, count=count, flag=stop.flag
        )
        self._interpreted += time.perf_counter() - began
        size = len(self.program.instructions)
        cost = size * _COMPILING_SECONDS_PER_INSTRUCTION
        pays = self._interpreted > (cost / 20 if self.seconds > cost else cost)
        if pays and size <= _MOST_TO_COMPILE and self._to_compile.acquire(blocking=False):
            self._switch_to_machine_code()
        return outcome, slots

    def _switch_to_machine_code(self) -> None:
        """If the code cannot be made, or fails its audit, the interpreter goes on."""
        from randsat_par.algorithms.complete.circuits.machine_audit import audit_machine_code

        try:
            native = compile_program(self.program)
            audit_machine_code(self.program, native)
            self._native = native
        except audit.Unsound as error:
            _log.warning("%s. The search goes on without machine code", error)
        except RuntimeError:
            _log.debug("LLVM could not compile a circuit", exc_info=True)

    def compile(self) -> Iterator[None]:
        """Make `program` and audit it. Yield every few milliseconds."""
        return itertools.islice(self._compile(), 0, None, _STEPS_AT_ONCE)

    def _compile(self) -> Iterator[None]:
        require_memory(self.bytes_needed, "the circuit")
        cnf = self._problem.cnf
        self.gates = gates = yield from self._list_gates()
        inputs: list[int] = self.inputs.tolist()
        clauses: list[tuple[int, ...]] = []  # Unlike lists, tuples do not slow the garbage collector down.
        for piece in in_pieces(cnf, 16 * _ITEMS_IN_A_STEP):
            clauses += map(tuple, as_lists(piece))
            yield from itertools.repeat(None, 16)
        yield from audit.audit_gates(clauses, cnf.variables, gates, inputs)
        self._net = net = Netlist(len(inputs))
        yield from net.add_gates(clauses, inputs, gates)
        rare = yield from self._audit_netlist(clauses, gates)
        operations = yield from mapping.plain_operations(net)
        if len(inputs) >= _FEWEST_INPUTS_TO_MAP:
            yield from mapping.improve(net, operations)
        builder = ProgramBuilder(net, operations, rare)
        yield from builder.run()
        yield from audit_program(builder.program, builder.written, net, operations)
        self.program = builder.program

    def _list_gates(self) -> Generator[None, None, list[Gate]]:
        found, two_way, gates = self._search.gates(self.inputs), 2 * self._problem.variables, list[Gate]()
        self.inputs = found.variables[found.one_way == INPUT]
        for first in range(0, len(found.variables), _ITEMS_IN_A_STEP):
            places = slice(first, first + _ITEMS_IN_A_STEP)
            starts = found.starts[first : places.stop + 1]
            numbers = tuple(found.clauses[starts[0] : starts[-1]].tolist())
            spans = itertools.pairwise((starts - starts[0]).tolist())
            gates += [
                Gate(variable, None if literal == two_way else literal, numbers[start:end])
                for variable, literal, (start, end) in zip(
                    found.variables[places].tolist(), found.one_way[places].tolist(), spans, strict=True
                )
                if literal != INPUT
            ]
            yield
        return gates

    def _audit_netlist(
        self, clauses: list[tuple[int, ...]], gates: list[Gate]
    ) -> Generator[None, None, set[int]]:
        """Compare the netlist with the clauses on random inputs. Return the violations that none showed."""
        net, chance, lanes = self._net, random.Random(0), (1 << _SAMPLE_LANES) - 1
        sample, values, seen, rare = [0], [], {}, set()
        for _ in range(net.inputs):
            sample.append(chance.getrandbits(_SAMPLE_LANES))
            yield
        yield from net.evaluate(sample)
        for numbers, signal in net.violations.items():
            seen[numbers] = lanes & value_of(signal, sample)
            if not seen[numbers]:
                rare.add(signal)
            yield
        for variable in range(self._problem.variables):
            values.append(value_of(net.of_variable[variable], sample))
            if not variable % _ITEMS_IN_A_STEP:
                yield
        yield from audit.audit_sample(clauses, gates, values, seen, lanes)
        return rare

    @property
    def digest(self) -> str:
        """A hash of the inputs in their order. Two workers number their blocks alike if it is the same."""
        return hashlib.sha256(self.inputs[self.program.order].astype("<i8").tobytes()).hexdigest()[:16]

    def model(self, slots: Array) -> Array:
        """Return the values of the first lane that has passed every check."""
        program, by_slot = (
            self.program,
            np.unpackbits(slots.view(np.uint8), bitorder="little").reshape(-1, 64 * SLOT_WORDS),
        )
        inputs = np.zeros(len(program.order), np.int64)
        inputs[program.order] = by_slot[
            1 : len(inputs) + 1, by_slot[program.survivors // SLOT_WORDS].argmax()
        ]
        values, signals = [0, *inputs.tolist()], self._net.of_variable
        collections.deque(self._net.evaluate(values), 0)
        return np.array([value_of(signals[each], values) & 1 for each in range(len(signals))], np.uint8)
