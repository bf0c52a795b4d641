"""``python -m harmonic_clbf_ros`` is the harmonic-clbf command."""

import sys

from ._cli.main import main

if __name__ == "__main__":
    sys.exit(main())
