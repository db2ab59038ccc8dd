"""`python -m eigenstep`."""

import sys

from eigenstep.cli import main

sys.exit(main())
