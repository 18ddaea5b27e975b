import sys
from pathlib import Path

# `python -m` looks in the working folder first, where a user's csv.py would hide the standard one.
if not sys.flags.safe_path and Path(sys.path[0]) == Path.cwd():
    del sys.path[0]

from chargeplan.cli import main

raise SystemExit(main())
