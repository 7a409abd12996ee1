import csv
import io

import pytest
from circuits import Builder
from naive import endless
from shell import randsat

from randsat_par import Formula, sample_models

THREE = "p cnf 3 1\n1 2 0\n"


@pytest.mark.parametrize(
    ("text", "flags", "code", "lines"),
    [
        ("1 2 0 -1 -2 0", [], 10, ["s SATISFIABLE", "v -1 2 0", "v 1 -2 0"]),
        ("1 0 -1 0", [], 20, ["s UNSATISFIABLE"]),
        ("1 0 -1 0", ["--count"], 20, ["s mc 0"]),
        (THREE, ["--count"], 10, ["s mc 6"]),
        (THREE, ["--count", "--limit=6"], 10, ["s mc 6"]),
        (THREE, ["--count", "--limit=5"], 0, ["s UNKNOWN"]),
        ("p cnf 100 0", ["--count"], 10, [f"s mc {2**100}"]),
        (THREE, ["--project", "1", "--assumptions", "-2"], 10, ["s SATISFIABLE", "v 1 0"]),
        ("c ind 1 0\r\n" + THREE + "c ind 2 0", ["--count"], 10, ["s mc 3"]),
        ("c p show 3 0\nc ind is not 1 here\n" + THREE, ["--count"], 10, ["s mc 2"]),
        ("c p show 3 0\n" + THREE, ["--count", "--project=1,2"], 10, ["s mc 3"]),
        ("c ind " + "1 " * 300_000 + "2 0\n" + THREE, ["--count"], 10, ["s mc 3"]),
    ],
    ids=range(12),
)
def test_it_lists_and_counts(text, flags, code, lines):
    done = randsat("models", "-", "-q", *flags, input=text)
    assert (done.returncode, sorted(done.stdout.splitlines())) == (code, lines)


@pytest.mark.slow
def test_a_list_that_is_cut_short_says_so(write):
    *models, comment, answer = randsat("models", write(THREE), "--limit=2").stdout.splitlines()
    assert (len(set(models)), comment, answer) == (
        2,
        "c 2 models, and maybe more: stopped by --limit",
        "s SATISFIABLE",
    )
    done = randsat("models", write(endless()), "--count", "--timeout=0.2", "-q")
    assert (done.returncode, done.stdout) == (0, "s UNKNOWN\n")


@pytest.mark.slow
def test_a_file_called_models_is_solved_only_if_it_is_alone(write, tmp_path):
    write("1 0", "models")
    assert randsat("models", "-q", cwd=tmp_path).stdout == "s SATISFIABLE\nv 1 0\n"
    assert randsat("models", "models", "-q", "--count", cwd=tmp_path).stdout == "s mc 1\n"


@pytest.mark.parametrize(
    ("text", "kind", "logarithm", "count"),
    [("p cnf 2 1\n1 0\n", "mc", "0.301029995663981", 2), ("c ind 1 0\n1 0 -1 0\n", "pmc", "-inf", 0)],
)
def test_a_count_has_the_competitions_lines(command, text, kind, logarithm, count):
    assert command("models", "-", "--count", input=text).stdout.splitlines()[1:] == [
        f"c s type {kind}",
        f"c s log10-estimate {logarithm}",
        f"c s exact arb int {count}",
        f"s mc {count}",
    ]


@pytest.mark.parametrize(
    "flag", ["--workers=1", "--backend=threads", "--address=127.0.0.1:1", "--checkpoint=x"]
)
def test_the_flags_of_a_count_are_refused_for_a_list(command, flag):
    done = command("models", "-", flag, input=THREE)
    assert done.returncode == 2 and "is only for --count" in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["threads", "ray"])
def test_a_count_runs_on_either_back_end_and_resumes(backend, write, tmp_path):
    """A quarter of the pairs of factors have an odd product."""
    circuit = Builder(24)
    product = circuit.product(circuit.inputs[:12], circuit.inputs[12:], tree=True)
    file, checkpoint = write(Formula([*circuit.clauses, [product[0]]])), tmp_path / "count.ckpt"
    for flags in ["--backend", backend, "--workers=1"], []:
        done = randsat("models", file, "-q", "--count", "--checkpoint", checkpoint, *flags)
        assert (done.stdout, checkpoint.exists()) == (f"s mc {2**22}\n", True), done.stderr


def test_a_weighted_count_has_the_competitions_lines(command):
    pytest.importorskip("pyganak")
    text = (
        "c t wmc\nc p weight 1 0.25 0\nc p weight -1 0.75 0\nc p weight 2 0.5 0\nc p weight -2 0.5 0\n1 2 0\n"
    )
    assert command("models", "-", "--count", input=text).stdout.splitlines()[1:] == [
        "c s type wmc",
        "c s log10-estimate -0.204119982655925",
        "c s exact double prec-sci 6.25000000000000e-1",
        "s wmc 6.25000000000000e-1",
    ]
    assert "weighted count" in command("models", "-", "--count", "--limit=1", input=text).stderr


NAMED = "c 1 Base\nc 2 Log,Trace\nc 3 Gone\np cnf 4 3\n1 0\n-1 -3 0\n2 4 0\n"


def test_a_sample_is_csv_with_the_rows_of_the_python_call(command):
    done = command("models", "-", "--sample=2000", "--seed=3", input=NAMED)
    header, *rows = csv.reader(done.stdout.splitlines())
    assert (done.returncode, header) == (10, ["Base", "Log,Trace", "Gone", "4"])
    assert [list(map(int, each)) for each in rows] == sample_models(io.StringIO(NAMED), 2000, seed=3).tolist()


@pytest.mark.parametrize(
    ("text", "flags", "code", "output"),
    [
        (NAMED, ["--sample=2", "--project=Gone,1"], 10, "Gone,Base\n0,1\n0,1\n"),
        ("c ind 2 0\n1 2 0 -1 0", ["--sample=1"], 10, "2\n1\n"),
        ("1 0 -1 0", ["--sample=2"], 20, "1\n"),
        ("+1 x1 x2 >= 1 ;\n", ["--sample=1"], 10, "x1,x2\n1,1\n"),
        (NAMED, ["--backbone"], 10, "b Base\nb -Gone\nb 0\ns SATISFIABLE\n"),
        (NAMED, ["--backbone", "--assumptions=-4", "--project=2"], 10, 'b "Log,Trace"\nb 0\ns SATISFIABLE\n'),
        ("+1 x1 x2 >= 1 ;\n", ["--backbone"], 10, "b x1\nb x2\nb 0\ns SATISFIABLE\n"),
        ("1 0 -1 0", ["--backbone"], 20, "s UNSATISFIABLE\n"),
        (NAMED, ["--backbone", "--timeout=0"], 0, "s UNKNOWN\n"),
        (NAMED, ["--sample=2", "--timeout=0"], 0, ""),
        (NAMED, ["--sample=2", "--limit=1"], 2, ""),
    ],
    ids=range(11),
)
def test_it_samples_and_finds_the_backbone(command, text, flags, code, output):
    done = command("models", "-", "-q", *flags, input=text)
    assert (done.returncode, done.stdout) == (code, output), done.stderr
