"""``python -m randsat_par`` is the ``randsat`` command."""

import sys

from randsat_par.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
