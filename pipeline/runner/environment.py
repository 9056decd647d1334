"""Process-wide defaults. Libraries read them on import, so this must run first and import nothing heavy."""

from __future__ import annotations

import atexit
import os
import shutil
import tempfile
from pathlib import Path

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
PACKAGE = Path(__file__).resolve().parents[1]


def configure_process() -> None:
    """Anything that the user has set stands."""
    # On busy cores, several OpenMP threads are many times slower than one.
    threads = os.environ.get("OMP_NUM_THREADS") or "1"
    for name in THREAD_VARIABLES:
        os.environ.setdefault(name, threads)
    os.environ.setdefault("GX_ANALYTICS_ENABLED", "false")

    # Numba caches beside the code or in the user's cache, and fails on import if it can write to neither.
    if not os.environ.get("NUMBA_CACHE_DIR") and not _is_writable(PACKAGE) and not _has_user_cache():
        folder = tempfile.mkdtemp(prefix="replenish-numba-")  # private, because Numba executes what it finds there
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        os.environ["NUMBA_CACHE_DIR"] = folder


def _has_user_cache() -> bool:
    try:
        return _is_writable(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "numba")
    except RuntimeError:  # a user with no home, as in many containers
        return False


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
