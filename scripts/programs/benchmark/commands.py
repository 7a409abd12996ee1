"""Whole commands on formulas of every kind, beside the clause-learning and lookahead solvers."""

import statistics
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmark.bench import Bench, heading, row
from benchmark.solvers import (
    COMMAND,
    LOCAL_SEARCH,
    ONE_WORKER,
    RANDSAT,
    Outcome,
    attempt,
    execute,
    installed_peers,
)

_LIMIT = 20.0
_WALKS_FIRST = ("sat09", "uf", "lran", "gcp", "ptn", "planted")
"""On these families the walkers are asked before Kissat. That saves time, and changes no count."""


def _checked(bench: Bench, solver: str, file: Path) -> Outcome:
    outcome = bench.outcomes.get((solver, file)) or attempt(solver, file, 1, _LIMIT)
    bench.outcomes[solver, file], known = outcome, bench.known_status(file)
    outcome = outcome._replace(solved=outcome.solved and outcome.seconds < _LIMIT)
    if outcome.solved and known == ("SAT" if outcome.refuted else "UNSAT"):
        raise RuntimeError(f"{solver} is wrong about {file.name}")
    return outcome


def _par_2(outcomes: list[Outcome]) -> float:
    return statistics.mean(each.seconds if each.solved else 2 * _LIMIT for each in outcomes)


def _race(bench: Bench, family: str, solvers: list[str]) -> None:
    """Go file by file, so that the machine's noise falls on all solvers alike. The first is the yardstick."""
    heading("File", *solvers)
    outcomes: dict[str, list[Outcome]] = {solver: [] for solver in solvers}
    for file in bench.files(family):
        for solver in solvers:
            outcomes[solver].append(_checked(bench, solver, file))
        row(file.name, *(each[-1].seconds if each[-1].solved else None for each in outcomes.values()))
    bench.picture(family, outcomes)
    yardstick = outcomes[solvers[0]]
    heading(
        "Solver", "Solved", "PAR-2, seconds", f"Over {solvers[0]}", "Median ratio where that takes over 1 s"
    )
    for solver, own in outcomes.items():
        ratios = [
            _par_2([ours]) / theirs.seconds
            for ours, theirs in zip(own, yardstick, strict=True)
            if theirs.solved and theirs.seconds > 1
        ]
        median = statistics.median(ratios) if ratios else None
        row(solver, sum(each.solved for each in own), _par_2(own), _par_2(own) / _par_2(yardstick), median)


def applications(bench: Bench) -> None:
    _race(bench, "applications", [*installed_peers(["kissat"]), COMMAND])


def level(bench: Bench) -> None:
    """On the application files that take Kissat over 1 s, compare the two solvers' medians over the seeds."""
    heading("File", "kissat", COMMAND, "Ratio")
    ratios = []
    for file in bench.files("applications"):
        if (first := _checked(bench, "kissat", file)).solved and first.seconds > 1:
            turns = [
                [attempt(name, file, seed, _LIMIT) for name in ("kissat", COMMAND)] for seed in bench.seeds
            ]
            theirs, ours = (
                statistics.median(_par_2([each]) for each in own) for own in zip(*turns, strict=True)
            )
            ratios.append(ours / theirs)
            row(file.name, theirs, ours, ratios[-1])
    row("Median", None, None, statistics.median(ratios))


def refutations(bench: Bench) -> None:
    _race(bench, "uuf250", [*installed_peers(["kissat", "march_cu"]), COMMAND, ONE_WORKER])


def whole_corpus(bench: Bench) -> None:
    """Count a file for the peers if any one of them solves it, which no pair of them can beat."""

    def any_peer(family: str, file: Path) -> bool:
        walkers = [] if bench.known_status(file) == "UNSAT" else installed_peers(LOCAL_SEARCH)
        kissat = installed_peers(["kissat"])
        peers = walkers + kissat if family.startswith(_WALKS_FIRST) else kissat + walkers
        return any(_checked(bench, peer, file).solved for peer in peers)

    families = bench.families or sorted(folder.name for folder in bench.corpus.iterdir() if folder.is_dir())
    files = [(family, file) for family in families for file in bench.files(family)]
    ours = [_checked(bench, COMMAND, file).solved for _, file in files]
    with ThreadPoolExecutor(bench.jobs) as pool:
        theirs = list(pool.map(any_peer, *zip(*files, strict=True)))
    heading("Family", "Files", COMMAND, "Any peer")
    for family in families:
        own = [index for index, (name, _) in enumerate(files) if name == family]
        if not all(ours[index] and theirs[index] for index in own):
            row(family, len(own), sum(ours[index] for index in own), sum(theirs[index] for index in own))
    row("The whole corpus", len(files), sum(ours), sum(theirs))


def cubes(bench: Bench) -> None:
    heading("File", "Seconds, 1 worker", "2 workers", "Ratio")
    named = [file for file in bench.files("applications") if "longmult15" in file.name]
    for file in bench.generated(335, 4.4, 3, seed=2), bench.generated(68, 22.5, 5, seed=2), *named:
        command = [*RANDSAT, file, 1, "--algorithm=cubes", "--backend=threads"]
        one, two = (execute([*command, f"--workers={workers}"], 45) for workers in (1, 2))
        if one.refuted and two.refuted:
            row(file.name, one.seconds, two.seconds, one.seconds / two.seconds)
        else:
            row(file.name, "not refuted", None, None)


def proofs_check(bench: Bench) -> None:
    """Have drat-trim check a proof of each file that is known to be unsatisfiable and falls in time."""
    proof, verdicts = bench.scratch / "proof.drat", []
    for family in bench.families or ("aim", "bf", "dubois", "jnh", "pret", "quasigroup", "ssa", "uuf100"):
        for file in bench.files(family):
            if (
                bench.known_status(file) == "UNSAT"
                and execute([*RANDSAT, file, "--proof", proof], _LIMIT).refuted
            ):
                verdicts.append("s VERIFIED" in execute(["drat-trim", file, proof], 600).output)
    heading("Proofs written", "Verified by drat-trim")
    row(len(verdicts), sum(verdicts))
