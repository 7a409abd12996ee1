import gzip
import io
import lzma
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from naive import small_weighted

from randsat_par import WeightedFormula, solve_maxsat
from randsat_par.formula.io import text
from randsat_par.formula.io.wcnf import read_weighted
from randsat_par.runtime.stop import Stop

USUAL = WeightedFormula([[1, 2]], [[-1], [-2, 3]], [3, 5])
OLD, NEW = "p wcnf 3 3 9\n9 1 2 0\n3 -1 0\n5 -2 3 0\n", "h 1 2 0\n3 -1 0\n5 -2 3 0\n"


def read(path, relaxed=False):
    return read_weighted(Stop(), path, relaxed)


@pytest.mark.parametrize(
    "content",
    [
        OLD,
        NEW,
        "c hi\n" + OLD.replace("\n", " c why\r\n\r\n"),
        NEW.replace("\n", "\r").replace(" ", "\t").rstrip(),
        "\ufeff" + NEW.upper(),
        NEW.encode("utf-16"),
        gzip.compress(OLD.encode(), mtime=0),
        lzma.compress(NEW.encode()),
        NEW.replace(" ", ","),
        OLD.replace("3 -1", "3.0 -1.0"),
        "My timetable\n" + OLD,
        "# comment\n// another\n" + NEW,
        OLD.removesuffix(" 0\n"),
        "p wcnf 3 3 9\n9 1\n2 0 3 -1 0\n5\n-2 3 0\n",
        "p wcnf 3 3 6\n700 1 2 0\n3 -1 0\n5 -2 3 0\n",
        OLD.replace("9 1", "h 1"),
        OLD.replace("3 3 9", "1 2 9"),
        OLD + "%\n0\n",
        OLD.replace("3 3 9", "3 2 9").replace("5 -2", "% added later\n5 -2"),
        NEW.replace("5 -2", "%\n5 -2"),
        NEW.replace("3 -1", "+3 -1"),
        *(OLD.replace("9", top) for top in ("1e10", "1.0e+30", "9223372036854775808.0")),
        *(OLD.replace("9", str(top)) for top in (2**63, 2**64 - 1, 2**64, 10**30)),
    ],
)
def test_each_way_of_writing_it_gives_the_same_formula(content, write):
    assert read(write(content, "f.wcnf")) == USUAL


@pytest.mark.parametrize(
    ("content", "status", "cost", "variables"),
    [
        ("", "OPTIMUM", 0, 0),
        ("c nothing\n", "OPTIMUM", 0, 0),
        ("p wcnf 4 0 1\n", "OPTIMUM", 0, 4),
        ("h 0\n1 1 0\n", "UNSAT", None, 0),
        ("7 0\n2 1 0\n", "OPTIMUM", 7, 1),
        ("0 1 0\n0 0\nh -1 0\n", "OPTIMUM", 0, 1),
        ("p wcnf 1 2\n900 1 0\n800 -1 0\n", "OPTIMUM", 800, 1),
        ("p wcnf 1 2 1\n1 1 0\n1 -1 0\n", "UNSAT", None, 0),
        ("p wcnf 1 2 0\n9 1 0\n8 -1 0\n", "OPTIMUM", 8, 1),
        ("h 1 2 0\n3000000000.0 -1 0\n5e9 -2 0\n", "OPTIMUM", 3 * 10**9, 2),
        (f"h 1 0\n{2**63 - 1}.0 -1 0\n", "OPTIMUM", 2**63 - 1, 1),
        ("p cnf 1 3\n1 0\n-1 0\n-1 0\n", "OPTIMUM", 1, 1),
        ("2 1 1 0\n3 -1 0\n4 1 -1 0\n2 1 0\n", "OPTIMUM", 3, 1),
        (f"{2**63 - 1} 1 0\n{2**63 - 2} -1 0\n", "OPTIMUM", 2**63 - 2, 1),
    ],
)
def test_the_corner_cases_of_the_format(content, status, cost, variables):
    result = solve_maxsat(io.StringIO(content))
    assert (result.status, result.cost, len(result.model or ())) == (status, cost, variables)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("h 1 0\n-3 1 0\n", "line 2: '-3' is no weight"),
        ("2.5 1 0\n", "line 1: '2.5' is no weight"),
        (f"{2**63} 1 0\n", "past the limit of 2.63"),
        (f"{10**25} 1 0\n", "past the limit of 2.63"),
        (f"p wcnf 1 1 {10**30}\n{2**64 - 1} 1 0\n", "past the limit of 2.63"),
        (f"{2**63 - 1} 1 0\n" * 2 + "1 1 0\n", "past the limit of 2.64"),
        ("1 999999999999 0\n", "past the limit"),
        ("h 1 h 0\n", "'h' is not a literal"),
        ("1 1 x 0\n", "'x' is not a literal"),
        ("5\n3 -1 0\n", "is its 0 missing"),
        ("5 c 1 0\n3 -1 0\n", "is its 0 missing"),
        ("1.2345678901234568e+17 1 0\n", "is no weight"),
        ("p wcnf 1 1 5 1 0\n5 1 0\n", "follows the header's counts"),
        ("p wcnf 3\n", "should read"),
        ("p wcnf 3 1 2.5\n", "should read"),
        ("3 -1\nh 2 0\n", "line 2: .* is a 0 missing"),
        (OLD + OLD, "second header"),
        (NEW + OLD, "after clauses"),
        (OLD.removesuffix("5 -2 3 0\n"), "cut short"),
        (NEW.removesuffix(" 3 0\n"), "cut short"),
        (NEW + "4", "cut short"),
        ("3 -1\n5 -2 3 0\n", "is its 0 missing"),
        (gzip.compress(NEW.encode(), mtime=0)[:-9], "cut short"),
    ],
)
def test_bad_content_is_refused_with_the_reason(content, message, write):
    with pytest.raises(ValueError, match=message):
        read(write(content, "f.wcnf"))


def test_a_short_file_is_read_if_relaxed(write):
    assert len(read(write(OLD.removesuffix("5 -2 3 0\n"), "f.wcnf"), True).soft) == 1


def test_with_no_header_the_name_says_which_it_is(write):
    assert read(write("1 2 0\n", "f.cnf")) == WeightedFormula(soft=[[1, 2]])
    assert read(write("1 2 0\n", "f.wcnf")) == WeightedFormula(soft=[[2]])
    assert read(write(NEW, "f.cnf")) == USUAL


def test_what_is_written_reads_back_however_it_is_cut_into_chunks(tmp_path, monkeypatch):
    for seed in range(100):
        monkeypatch.setattr(text._Source.read, "__defaults__", (1 + seed % 13,))
        monkeypatch.setattr(text, "_CHUNK_BYTES", 8)
        small_weighted(seed).write_wcnf(tmp_path / "f.wcnf")
        assert read(tmp_path / "f.wcnf") == small_weighted(seed)


def test_a_whole_weight_may_be_of_any_numeric_type():
    weights = [2.0, np.float32(3), Fraction(8, 2), Decimal("3000000000.0"), 2.0**62]
    assert WeightedFormula(soft=[[1]] * 5, weights=weights).weights == (2, 3, 4, 3 * 10**9, 2**62)
    assert WeightedFormula(soft=[[1]], weights=np.array([7.0])).weights == (7,)
    for weight in 2.5, float("inf"), float("nan"), True, "2", 2 + 0j:
        with pytest.raises(TypeError, match="not an integer"):
            WeightedFormula(soft=[[1]], weights=[weight])
