"""``python -m gblib``, the same as the ``gblib`` command."""

import sys

from gblib.cli import main

if __name__ == "__main__":
    sys.exit(main())
