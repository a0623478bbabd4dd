"""``python -m dfrc_sim``."""

import sys

from dfrc_sim.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
