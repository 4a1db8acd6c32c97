"""Grey-box modelling: the methods of five papers, and the machinery that checks them.

Import the module you need, such as ``gblib.dynamics``; this one loads nothing.
"""

import sys

from gblib._released import OldPaths

__version__ = "0.1.0"

sys.meta_path.append(OldPaths())
