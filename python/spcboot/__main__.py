"""`python -m spcboot` is the `spcboot` command."""

import sys

from spcboot._cli import main

if __name__ == "__main__":
    sys.exit(main())
