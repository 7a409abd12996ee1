import json
import os
import signal
import subprocess
import sys
import time
from importlib.metadata import version
from pathlib import Path

import pytest
from clusters import free_port
from naive import cost, count_false, endless, hard_to_optimise, signed
from shell import eventually, printed_model, python, randsat, start

from randsat_par import Formula
from randsat_par.cli import job as packing
from randsat_par.formula.generate import random_formula

PLANTED = random_formula(120, 480, 3, seed=1, planted=True)


def submit(cluster, *arguments, **keywords):
    return randsat("submit", "--address", f"http://127.0.0.1:{cluster.port}", *arguments, **keywords)


def test_a_job_ends_as_solve_does_and_names_stay_plain_text(cluster, write, tmp_path):
    name = """a "b" 'c' $(touch pwned) `d`;"""
    file, checkpoint = (
        write(Formula(PLANTED, exactly=[([121, 122, 123], 2)]), f"{name}.cnf"),
        tmp_path / f"{name}.ckpt",
    )
    done = submit(cluster, file, "--checkpoint", checkpoint, cwd=tmp_path)
    assert done.returncode == 10, done.stderr
    assert not count_false(PLANTED, printed_model(done.stdout))
    assert sum(each > 0 for each in printed_model(done.stdout)[120:]) == 2
    assert set(tmp_path.iterdir()) == {file, checkpoint}
    code = """
import sys, ray.job_submission
print(ray.job_submission.JobSubmissionClient(sys.argv[1]).get_job_status(sys.argv[2]))
"""
    job = done.stderr.split("submitted as job ")[1].split(";")[0]
    assert python(code, f"http://127.0.0.1:{cluster.port}", job).stdout == "SUCCEEDED\n"
    assert submit(cluster, "--fetch", job).stdout == done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("flags", [[], ["--on-cluster"]])
def test_an_opb_file_is_answered_in_its_own_terms(cluster, write, flags):
    file = write("max: +2 a +3 b +4 a c ;\n+2 a +3 b +1 c <= 3 ;\n", "most.opb")
    done = submit(cluster, file, "-q", *flags)
    assert (done.returncode, done.stdout.splitlines()[-3:]) == (30, ["o 6", "s OPTIMUM FOUND", "v a -b c"])


@pytest.mark.slow
def test_a_job_searches_only_a_files_own_cubes(cluster, write):
    file = write("p inccnf\n1 2 0\n-1 3 0\na 1 -3 0\na -1 -2 0\n", "split.icnf")
    done = submit(cluster, file, "--cubes")
    assert done.returncode == 20 and "no cube has a model" in done.stdout, done.stderr


def test_a_detached_job_on_the_heads_own_file_can_be_stopped(cluster, write):
    job = submit(cluster, write(endless()), "--on-cluster", "--detach", "--timeout=200").stdout.strip()
    eventually(cluster.busy_workers)
    only_the_token = {name: value for name, value in os.environ.items() if name != "RAY_AUTH_MODE"}
    done = submit(cluster, "--stop", job, env=only_the_token)
    assert (done.returncode, done.stdout.splitlines()[-1]) == (0, "s UNKNOWN")
    assert "interrupted" in done.stdout
    eventually(lambda: not cluster.busy_workers(), 20)


@pytest.mark.skipif(int(version("ray").split(".")[1]) < 52, reason="this Ray has no tokens")
def test_a_missing_token_gets_one_clear_line(cluster, write, tmp_path):
    environment = {name: value for name, value in os.environ.items() if name not in cluster.access}
    done = submit(cluster, write(PLANTED), "-q", env=environment | {"HOME": str(tmp_path)})
    assert (done.returncode, done.stderr.count("\n")) == (1, 1), done.stderr
    assert "RAY_AUTH_TOKEN" in done.stderr


def test_a_closed_port_gets_one_clear_line(write):
    done = randsat("submit", write(PLANTED), "-q", "--address", f"http://127.0.0.1:{free_port()}")
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "cannot reach" in done.stderr


def test_the_formula_is_compressed_and_past_the_limit_the_cure_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(packing, "MOST_BYTES", 25_000)  # Its arrays alone have 48,000.
    packing.pack(tmp_path / "fits", endless(), {})
    with pytest.raises(ValueError, match="--on-cluster"):
        packing.pack(tmp_path / "too large", random_formula(600, 9000, 3, seed=1), {})


def test_an_old_python_on_the_head_is_named(tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.version_info = (3, 10, 4)")
    environment = {"PATH": f"{Path(sys.executable).parent}:{os.defpath}", "PYTHONPATH": str(tmp_path)}
    done = subprocess.run(packing.ENTRYPOINT, shell=True, env=environment, capture_output=True, text=True)
    ((kind, cause),) = packing.read_messages(done.stdout)
    assert (done.returncode, kind, "needs 3.11" in cause) == (1, "error", True)


def test_a_weighted_formula_is_submitted_and_its_costs_come_back(cluster, tmp_path):
    (formula := hard_to_optimise(25, 30)).write_wcnf(tmp_path / "f.wcnf")
    done = submit(cluster, tmp_path / "f.wcnf", "-q")
    *_, last_cost, status, bits = done.stdout.splitlines()
    assert (done.returncode, status) == (30, "s OPTIMUM FOUND"), done.stderr
    assert last_cost == f"o {cost(formula, signed(map(int, bits[2:])))}"


def test_a_stopped_job_may_take_longer_than_rays_3_seconds_to_report(cluster, write):
    job = submit(cluster, write(endless()), "--detach", "--algorithm=probsat", "--timeout=200").stdout.strip()
    eventually(cluster.busy_workers)
    (driver,) = cluster.processes("randsat_par.cli.job")
    driver.suspend()
    with start("submit", "--address", f"http://127.0.0.1:{cluster.port}", "--stop", job) as stopping:
        status = Path(f"/proc/{driver.pid}/status")
        eventually(
            lambda: int(status.read_text().split("ShdPnd:")[1].split()[0], 16) >> signal.SIGTERM - 1 & 1
        )
        time.sleep(4)
        driver.resume()
        assert "the search was interrupted" in stopping.stdout.read()


@pytest.mark.slow
def test_names_go_to_a_job_and_come_back(cluster, write):
    file = write(Formula([["-Data logging", "Storage"]]))
    done = submit(cluster, file, "--json", "--assumptions", '"Data logging"')
    assert json.loads(done.stdout)["values"] == {"Data logging": True, "Storage": True}, done.stderr
