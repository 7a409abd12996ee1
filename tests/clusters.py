"""Real Ray clusters on loopback, each in a process of its own so that the tests' process has no Ray."""

import contextlib
import json
import os
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile

import psutil


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


class LocalCluster:
    """A head without CPUs, whose nodes have the package's dependencies but cannot import the package."""

    def __init__(self, *, jobs=False, hidden=("randsat_par",)):
        self.folder = tempfile.mkdtemp(prefix="rs-", dir="/tmp")
        self.port = free_port() if jobs else None
        self.access = {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(16)}
        with open(f"{self.folder}/sitecustomize.py", "w") as file:  # noqa: PTH123
            file.write(_HIDE.format(hidden=hidden))
        # Its PATH has no Python with Ray, as a real head's need not.
        environment = (
            os.environ
            | self.access
            | {"RAY_TMPDIR": self.folder, "PYTHONPATH": self.folder, "PATH": os.defpath}
        )
        pipes = {
            "stdin": subprocess.PIPE,
            "stdout": subprocess.PIPE,
            "stderr": subprocess.DEVNULL,
            "text": True,
        }
        self.process = subprocess.Popen(
            [sys.executable, "-P", __file__], env=environment, cwd=self.folder, **pipes
        )
        self.address = self._ask("start", self.port)

    def _ask(self, *request):
        print(json.dumps(request), file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())

    def add_node(self):
        return self._ask("add")

    def kill_node(self, node):
        self._ask("kill", node)

    def wait_until_deaths_are_known(self):
        """An older Ray attaches a driver to any node on its machine that it believes alive."""
        self._ask("settle")

    def processes(self, word):
        found = []
        for process in psutil.Process(self.process.pid).children(recursive=True):
            with contextlib.suppress(psutil.Error):
                found += [process] * (word in map(str.strip, process.cmdline()))
        return found

    def busy_workers(self):
        return self.processes("ray::run")

    def close(self):
        for process in [*psutil.Process(self.process.pid).children(recursive=True), self.process]:
            with contextlib.suppress(psutil.Error):
                process.kill()
        self.process.communicate()
        shutil.rmtree(self.folder, ignore_errors=True)


_HIDE = """
import importlib.machinery, sys
find = importlib.machinery.PathFinder.find_spec
def find_spec(name, path=None, target=None):
    spec = find(name, path, target)
    return None if name in {hidden} and spec and "/ray/session_" not in str(spec.origin) else spec
importlib.machinery.PathFinder.find_spec = find_spec
"""


def serve():
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    from ray.cluster_utils import Cluster

    nodes = {}
    for line in sys.stdin:
        match json.loads(line):
            case ["start", port]:
                dashboard = {"include_dashboard": port is not None, "dashboard_port": port}
                dashboard["dashboard_agent_listen_port"] = (
                    free_port()
                )  # Another test's Ray may have the usual.
                cluster = Cluster(initialize_head=True, head_node_args={"num_cpus": 0, **dashboard})
                answer = cluster.address
            case ["add"]:
                node = cluster.add_node(num_cpus=1)
                nodes[answer := node.node_id] = node
            case ["kill", name]:
                node = nodes.pop(answer := name)
                node.kill_all_processes(check_alive=False, allow_graceful=False)
                cluster.worker_nodes.remove(node)
            case ["settle"]:
                answer = cluster.wait_for_nodes(timeout=90)
        print(json.dumps(answer), file=answers, flush=True)


if __name__ == "__main__":
    serve()
