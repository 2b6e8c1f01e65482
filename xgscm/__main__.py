"""`python -m xgscm`."""

import sys

from xgscm.cli import main

if __name__ == "__main__":
    sys.exit(main())
