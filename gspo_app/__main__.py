"""The program, as `python -m gspo_app` or by the path of this file, which needs no install."""

import sys
from pathlib import Path

if __name__ == "__main__":
    if (folder := str(Path(__file__).resolve().parent.parent)) not in sys.path:
        sys.path.insert(0, folder)
    from gspo_app.cli import main

    sys.exit(main())
