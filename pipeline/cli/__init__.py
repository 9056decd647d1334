"""The `replenish` command."""

import atexit
import gc
import logging
import sys
import traceback

from pipeline.cli.commands import app
from pipeline.cli.output import LogLines, report_failure
from pipeline.errors import ReplenishError
from pipeline.runner.environment import configure_process, reuse_freed_memory


def main() -> None:
    """A failure that the user can act on gets a message. Only a fault in the product gets a traceback."""
    configure_process()
    reuse_freed_memory()
    # The libraries make millions of objects that live to the end. Searching them for garbage costs seconds.
    gc.set_threshold(200_000, 20, 100)
    atexit.register(gc.freeze)
    logging.getLogger("pipeline").addHandler(LogLines(logging.WARNING))
    try:
        app(prog_name="replenish")
    except ReplenishError as error:
        report_failure(error, error.exit_code)
        sys.exit(error.exit_code)
    except Exception as error:
        if not _is_from_the_system(error):
            traceback.print_exc()
        report_failure(error, 1)
        sys.exit(1)


def _is_from_the_system(error: Exception) -> bool:
    """A full disk or a missing permission. DuckDB has its own classes for these, and is slow to import."""
    is_full = any(words in str(error) for words in ("No space left", "File too large"))
    return isinstance(error, OSError) or type(error).__name__ == "IOException" or is_full
