"""The ``randsat`` command: arguments in, text out. Modules import numba only once they need it."""
