"""boutwatch for notebooks and scripts.

Each function returns what the command of its name prints with `--json`, as a `Result`. Flags are
keyword arguments: `--as-published` is `as_published=True`. So are those for reading a file, such
as `timezone`, `signal`, `epoch`, `rate` and `start`; `boutwatch analyze --help` lists them.

A recording is a path, an array of values or of rows of x, y and z, or a pandas series or frame.
Data without times needs `epoch` (seconds) or `rate` (Hz), and `start` for a time of day.

A wrong argument raises ValueError or TypeError, and data that cannot be used raises `Error`.
"""

from importlib.metadata import version as _version

from boutwatch._functions import analyze, cohort, fit, replay
from boutwatch._result import Result
from edge.common.errors import BoutwatchError as Error

__all__ = ["Error", "Result", "analyze", "cohort", "fit", "replay"]
__version__ = _version("boutwatch")
