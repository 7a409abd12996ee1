"""Running the command, and watching processes."""

import subprocess
import sys
import time

RANDSAT = [sys.executable, "-m", "randsat_par"]


def randsat(*arguments, **keywords):
    return subprocess.run([*RANDSAT, *map(str, arguments)], capture_output=True, text=True, **keywords)


def start(*arguments, **keywords):
    keywords = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | keywords
    return subprocess.Popen([*RANDSAT, *map(str, arguments)], **keywords)


def python(code, *arguments, **keywords):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, **keywords)


def printed_model(output):
    words = [word for line in output.splitlines() if line.startswith("v ") for word in line.split()[1:]]
    assert words[-1] == "0"
    return [int(word) for word in words[:-1]]


def eventually(condition, seconds=90):
    give_up = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < give_up, "it never happened"
        time.sleep(0.05)
    return value
