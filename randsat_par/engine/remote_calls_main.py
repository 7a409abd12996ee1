"""What the child of a `ProcessRunners` serves."""

import gc
import pickle


class Runner:
    def __init__(self) -> None:
        gc.set_threshold(100_000)

    @staticmethod
    def run(work: bytes) -> bytes:
        return pickle.dumps(pickle.loads(work)(), pickle.HIGHEST_PROTOCOL)
