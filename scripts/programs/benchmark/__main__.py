"""Runs the parts that were asked for, and prints their tables as Markdown."""

import argparse
import logging
import platform
import re
import tempfile
from pathlib import Path

from benchmark import (
    answers,
    certificates,
    circuits,
    cluster,
    commands,
    endurance,
    engine,
    estimates,
    explain,
    families,
    incremental,
    large,
    linear,
    maxsat,
    models,
    rates,
    row_walk,
    scaling,
    startup,
    streams,
    structure,
    threshold,
)
from benchmark.bench import Bench
from benchmark.picture import draw_cactus
from benchmark.solvers import installed_peers

_PARTS = {
    "startup": startup.startup,
    "applications": commands.applications,
    "level": commands.level,
    "refutations": commands.refutations,
    "cubes": commands.cubes,
    "circuits": circuits.race,
    "gates": circuits.kernel,
    "miters": circuits.scaling,
    "recovery": circuits.recovery,
    "crafted": structure.crafted,
    "competition": structure.competition,
    "xor": structure.xors,
    "knf": structure.knf,
    "matrix": structure.matrix,
    "drat": commands.proofs_check,
    "corpus": commands.whole_corpus,
    "families": families.time_to_model,
    "threshold": threshold.race,
    "hard": families.solved_in_a_minute,
    "schoening": rates.schoening,
    "probsat": rates.probsat,
    "scaling": scaling.scaling,
    "latency": engine.latency,
    "many": streams.many,
    "queries": incremental.queries,
    "icnf": incremental.icnf,
    "handover": incremental.handover,
    "tools": incremental.tools,
    "traffic": endurance.traffic,
    "interrupts": endurance.interrupts,
    "memory": endurance.long_search,
    "calls": endurance.many_calls,
    "large": large.walks,
    "million": large.million,
    "reading": large.reading,
    "proofs": answers.proofs,
    "maxsat": maxsat.corpus,
    "timetables": maxsat.timetables,
    "weighted": maxsat.generated,
    "opb": linear.corpus,
    "assignments": linear.assignments,
    "terms": linear.terms,
    "rowwalk": row_walk.race,
    "explain": explain.race,
    "samples": models.samples,
    "samplers": models.scaling,
    "uniformity": models.uniformity,
    "backbones": models.backbones,
    "counts": models.counts,
    "lists": models.lists,
    "certificates": certificates.race,
    "diagrams": certificates.of_deductions,
    "provers": certificates.on_two_workers,
    "estimates": estimates.accuracy,
    "cluster": cluster.race,
    "manifest": answers.manifest,
}


def main() -> None:
    parser = argparse.ArgumentParser("scripts/benchmark", description="Time the product beside its peers.")
    parser.add_argument("corpus", type=Path, help="a folder with one folder of CNF files for each family")
    parser.add_argument(
        "--parts",
        nargs="+",
        choices=_PARTS,
        default=[name for name in _PARTS if name not in ("hard", "corpus", "memory")],
    )
    parser.add_argument(
        "--families",
        nargs="+",
        metavar="NAME",
        help="for families, threshold, hard, corpus, drat, opb, estimates, cluster, and the feature models",
    )
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--jobs", type=int, default=1, help="one-core runs at a time, in the long parts")
    parser.add_argument("--plot", type=Path, metavar="FILE.png", help="draw a cactus plot of the races")
    parsed = parser.parse_args()
    if not parsed.corpus.is_dir():
        parser.error(f"{parsed.corpus} is not a folder")
    logging.getLogger("randsat_par").setLevel(logging.ERROR)
    print(
        f"{_processor()}; Python {platform.python_version()}; peers: {', '.join(installed_peers()) or 'none'}"
    )
    with tempfile.TemporaryDirectory(prefix="randsat-benchmark-") as scratch:
        bench = Bench(parsed.corpus, Path(scratch), range(1, parsed.seeds + 1), parsed.families, parsed.jobs)
        for name in parsed.parts:
            print(f"\n## {name}", flush=True)
            _PARTS[name](bench)
    if parsed.plot and bench.panels:
        draw_cactus(bench.panels, parsed.plot)


def _processor() -> str:
    info = Path("/proc/cpuinfo").read_text() if Path("/proc/cpuinfo").exists() else ""
    name = re.search(r"model name\s*: (.*)", info)
    return (name[1] if name else platform.machine()) + " with AVX-512" * ("avx512f" in info)


if __name__ == "__main__":
    main()
