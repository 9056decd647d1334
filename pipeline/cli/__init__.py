"""The `replenish` command."""

import atexit
import gc
import sys

from pipeline.cli.commands import app
from pipeline.errors import ReplenishError
from pipeline.runner.environment import configure_process


def main() -> None:
    """A failure that the user can act on gets a message. Only a fault in the product gets a traceback."""
    configure_process()
    # The libraries make millions of objects that live to the end. Searching them for garbage costs seconds.
    gc.set_threshold(200_000, 20, 100)
    atexit.register(gc.freeze)
    try:
        app(prog_name="replenish")
    except ReplenishError as error:
        _fail(error, error.exit_code)
    except Exception as error:
        # A full disk or a missing permission. DuckDB has its own class for these, and is slow to import.
        if not isinstance(error, OSError) and type(error).__name__ != "IOException":
            raise
        _fail(error, 1)


def _fail(error: Exception, exit_code: int) -> None:
    # Messages quote the user's files, whose control characters must not drive the terminal.
    text = "".join(each if each.isprintable() or each in "\n\t" else ascii(each)[1:-1] for each in str(error))
    print(f"Error: {text}", file=sys.stderr)
    sys.exit(exit_code)
