import os
import shutil
import subprocess
import sys
from pathlib import Path

from shell import python

import randsat_par

READ = """
import logging, sys, randsat_par
logging.basicConfig(level="INFO")
print(randsat_par.read_dimacs(sys.argv[1]).num_clauses)
"""


def test_processes_on_a_cold_cache_compile_once_and_a_damaged_cache_heals(write, tmp_path):
    file, environment = write("1 2 0\n"), os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "env": environment}
    children = [subprocess.Popen([sys.executable, "-c", READ, file], **pipes) for _ in range(3)]
    outputs = [child.communicate() for child in children]
    assert [out for out, _ in outputs] == ["1\n"] * 3
    assert sum("compiling" in log for _, log in outputs) == 1
    for entry in (tmp_path / "cache").rglob("*.nb?"):
        entry.write_bytes(b"damaged")
    assert python(READ, file, env=environment).stdout == "1\n"
    assert "compiling" not in python(READ, file, env=environment).stderr


def test_it_writes_nothing_to_its_install_folder_and_needs_no_home(write, tmp_path):
    install = tmp_path / "install"
    package = Path(randsat_par.__file__).parent
    shutil.copytree(package, install / "randsat_par", ignore=shutil.ignore_patterns("__pycache__"))
    before = set(install.rglob("*"))
    nowhere = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], f"{os.devnull}/nowhere")
    environment = os.environ | nowhere | {"PYTHONDONTWRITEBYTECODE": "1", "TMPDIR": str(tmp_path)}
    assert python(READ, write("1 2 0\n"), env=environment, cwd=install).stdout == "1\n"
    assert set(install.rglob("*")) == before
