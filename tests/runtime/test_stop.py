import time

from randsat_par.runtime.clock import clock_stopped
from randsat_par.runtime.stop import Stop


def test_only_a_long_timeout_counts_the_compiling_of_kernels():
    short, long = Stop(9), Stop(10)
    with clock_stopped():
        before = short.seconds_left, long.seconds_left
        time.sleep(0.02)
        assert (short.seconds_left == before[0], long.seconds_left < before[1]) == (True, True)
    assert (Stop(parent=short).counts_compiling, Stop(parent=long).counts_compiling) == (False, True)
