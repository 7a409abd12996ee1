import os
from concurrent.futures import ThreadPoolExecutor

import pytest
from drat import refutes
from naive import parity_chains, pigeonhole, small_formulas, truth_table, unsatisfiable
from shell import eventually, python, randsat, solvers, start

from randsat_par import Formula, read_dimacs, solve_many, solve_parallel
from randsat_par.algorithms.complete.lookahead import Lookahead
from randsat_par.formula.generate import random_formula
from randsat_par.formula.io.text import read_chunks
from randsat_par.runtime.stop import Stop

SQUARE = [[1, 2], [1, -2], [-1, 2], [-1, -2]]


def test_the_checker_refuses_what_does_not_follow():
    assert refutes(SQUARE, "1 0\n0\n")
    assert not refutes(SQUARE, "0\n")
    assert not refutes(SQUARE, "1 0\n")
    assert not refutes(SQUARE, "d -1 2 0\n1 0\n0\n")
    assert not refutes(SQUARE[1:], "1 0\n0\n")


@pytest.mark.parametrize(
    ("formula", "algorithm"),
    [
        pytest.param([[1, 2], []], "auto", id="an empty clause"),
        pytest.param([[1], [-1, 2], [-2]], "probsat", id="unit propagation"),
        pytest.param(random_formula(200, 400, 2, seed=1), "auto", id="equivalent literals"),
        pytest.param(random_formula(20_000, 40_000, 2, seed=1), "scc", id="scc, on a large formula"),
        pytest.param(unsatisfiable(50), "auto", id="random"),
        pytest.param(parity_chains(20), "auto", id="parity"),
        pytest.param(pigeonhole(5), "cdcl", id="pigeons"),
    ],
)
@pytest.mark.slow
def test_whichever_part_refutes_the_proof_is_of_the_original(formula, algorithm, tmp_path):
    assert solve_parallel(formula, algorithm=algorithm, proof=tmp_path / "p").status == "UNSAT"
    assert refutes(formula, (tmp_path / "p").read_text())
    assert os.listdir(tmp_path) == ["p"]  # noqa: PTH208


@pytest.mark.slow
def test_small_formulas_get_a_proof_just_when_they_have_no_model(tmp_path):
    file, proofs = tmp_path / "p", 0
    for clauses, variables in small_formulas(300, seed=1):
        solve_parallel(clauses, proof=file, workers=1)
        assert file.exists() == (not truth_table(clauses, variables))
        if file.exists():
            assert refutes(clauses, file.read_text())
            file.unlink()
            proofs += 1
    assert proofs > 50


def test_under_assumptions_they_count_as_unit_clauses(tmp_path):
    holes = [[*clause, 99] for clause in pigeonhole(5)]
    result = solve_parallel(holes, assumptions=[50, -99], proof=tmp_path / "p")
    assert result.core == [-99]
    assert refutes([*holes, [50], [-99]], (tmp_path / "p").read_text())


def test_a_finished_checkpoint_gives_a_proof_too(tmp_path):
    solve_parallel(unsatisfiable(50), checkpoint=tmp_path / "c")
    solve_parallel(unsatisfiable(50), checkpoint=tmp_path / "c", proof=tmp_path / "p")
    assert refutes(unsatisfiable(50), (tmp_path / "p").read_text())


@pytest.mark.slow
def test_a_timeout_or_a_kill_leaves_the_folder_as_it_was(write, tmp_path):
    file, old = write(pigeonhole(13)), write("an older proof", "p")
    assert solve_parallel(file, proof=old, algorithm="cdcl", timeout=0.4).status == "UNKNOWN"
    with start(file, "--proof", old, "--algorithm=cdcl") as process:
        eventually(lambda: any(sum(each.cpu_times()[:2]) > 0.2 for each in solvers(process.pid)))
        process.kill()
    assert (set(tmp_path.iterdir()), old.read_text()) == ({file, old}, "an older proof")


@pytest.mark.posix
def test_a_proof_can_go_down_a_pipe(write, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with ThreadPoolExecutor() as pool:
        text = pool.submit(pipe.read_text)
        assert randsat(write(Formula(SQUARE)), "--proof", pipe).returncode == 20
    assert refutes(SQUARE, text.result())


def test_what_cannot_work_is_refused_before_the_search(write, tmp_path):
    for algorithm in "backtrack", "exhaustive":
        with pytest.raises(ValueError, match=f"{algorithm} cannot write a proof"):
            solve_parallel(SQUARE, algorithm=algorithm, proof=tmp_path / "p")
    with pytest.raises(FileNotFoundError, match="proof cannot be written"):
        solve_parallel([[1]], proof=tmp_path / "missing" / "p")
    with pytest.raises(ValueError, match="would overwrite"):
        solve_parallel(file := write(Formula(SQUARE)), proof=file)
    with pytest.raises(ValueError, match="one search"):
        solve_many([SQUARE], proof=tmp_path / "p")


@pytest.mark.parametrize("suffix", [".gz", ".bz2", ".xz", ".lzma", ".ZST"])
def test_a_proof_named_like_an_archive_is_one(suffix, tmp_path):
    solve_parallel(pigeonhole(4), proof=(file := tmp_path / f"p{suffix}"))
    text = b"".join(read_chunks(file, Stop()))
    assert refutes(pigeonhole(4), text.decode())
    assert not file.read_bytes().startswith(text[:10])
    assert list(tmp_path.iterdir()) == [file]


def test_a_dash_is_no_name_for_a_proof(write, tmp_path):
    done = randsat(file := write(Formula(SQUARE)), "--proof", "-", cwd=tmp_path)
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [file])


@pytest.mark.posix
def test_a_proof_with_a_hole_is_never_saved(write, tmp_path):
    code = """
import resource, sys
from randsat_par import read_dimacs
from randsat_par.algorithms.solver_processes import plain_clauses
from randsat_par.external.learners import Cadical
from randsat_par.formula.formula import system_of
solver = Cadical(plain_clauses(system_of(read_dimacs(sys.argv[1])).clauses), [], {}, sys.argv[2])
limits = resource.getrlimit(resource.RLIMIT_FSIZE)
resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
try:
    solver.solve([], 500)
except OSError:
    resource.setrlimit(resource.RLIMIT_FSIZE, limits)
solver.solve([])
"""
    done = python(code, file := write(pigeonhole(7)), tmp_path / "p")
    assert "a part of the proof could not be written" in done.stderr
    assert list(tmp_path.iterdir()) == [file]


@pytest.mark.parametrize("deterministic", [False, True])
def test_auto_takes_the_lookaheads_proof_of_a_random_formula(deterministic, tmp_path, monkeypatch):
    monkeypatch.setattr("randsat_par.algorithms.complete.cdcl.start_seconds", lambda _: 1e9)  # Holds it back.
    formula = random_formula(120, 600, 3, seed=1)
    result = solve_parallel(formula, proof=tmp_path / "p", seed=1, deterministic=deterministic)
    assert result.status == "UNSAT"
    assert deterministic or result.algorithm == "lookahead"
    assert refutes(formula, (tmp_path / "p").read_text())


def test_once_a_scout_has_refuted_a_formula_the_prover_gets_all_the_time(tmp_path, monkeypatch):
    monkeypatch.setattr("randsat_par.algorithms.complete.cdcl.start_seconds", lambda _: 1e9)  # Holds it back.
    monkeypatch.setattr(Lookahead, "certifies", False)
    monkeypatch.setattr(Lookahead, "sends_lemmas", False)
    formula = random_formula(120, 600, 3, seed=1)
    result = solve_parallel(formula, proof=tmp_path / "p", seed=1)
    assert (result.status, result.algorithm) == ("UNSAT", "cdcl")
    assert (tmp_path / "p").read_text().endswith("\n0\n")


CROWDED = Formula([[1, 2], [3, 4], [5, 6, 7]], xors=[[1, 2, 3, 4, 5, 8]], at_most=[([1, 2, 3, 4, 5, 6], 2)])


@pytest.mark.parametrize("algorithm", ["auto", "cdcl", "lookahead"])
def test_with_constraints_the_clauses_that_the_proof_is_about_are_written_too(algorithm, tmp_path):
    (proof := tmp_path / "p").write_text("an older proof")
    assert solve_parallel(CROWDED, algorithm=algorithm, proof=proof).status == "SAT"
    assert list(tmp_path.iterdir()) == [proof]
    for _ in range(2):  # The second search replaces the first one's files.
        result = solve_parallel(CROWDED, algorithm=algorithm, proof=proof, assumptions=[-7])
    assert str(tmp_path / "p.cnf") in result.reason
    *encoding, assumed = clauses = list(read_dimacs(tmp_path / "p.cnf"))
    assert refutes(clauses, proof.read_text())
    assert (list(assumed), solve_parallel(encoding).status) == ([-7], "SAT")


def test_the_clauses_never_overwrite_a_file_of_the_users(write, tmp_path):
    own = write("p cnf 1 1\n1 0\n", "p.cnf")
    with pytest.raises(ValueError, match=r"p\.cnf: the proof's clauses would overwrite"):
        solve_parallel(CROWDED, proof=tmp_path / "p", assumptions=[-7])
    assert (list(tmp_path.iterdir()), own.read_text()) == ([own], "p cnf 1 1\n1 0\n")
