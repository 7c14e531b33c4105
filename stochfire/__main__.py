"""`python -m stochfire`."""

import sys

from stochfire.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
