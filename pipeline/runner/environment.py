"""Process-wide defaults. Libraries read them on import, so this must run first and import nothing heavy."""

from __future__ import annotations

import atexit
import ctypes
import hashlib
import os
import shutil
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3  # from glibc's headers
KEPT_BYTES, HEAP_ARRAY_BYTES = 300 * 2**20, 32 * 2**20  # the latter is the most that glibc allows
PACKAGE = Path(__file__).resolve().parents[1]
SHARED_KERNELS = (
    "monthly/demand/level_hmm.py",
    "models/economic_order.py",
    "optimize/obsolescence.py",
    "optimize/order_rollout.py",
    "optimize/policy_evaluation.py",
    "optimize/starting_positions.py",
    "simulation/ageing.py",
    "simulation/engine.py",
    "simulation/lead_times.py",
    "simulation/lot_sizing.py",
    "simulation/metrics.py",
    "simulation/policy.py",
    "simulation/random_numbers.py",
    "simulation/rationing.py",
    "simulation/scenarios.py",
    "simulation/steps.py",
    "simulation/trace_driven.py",
    "simulation/waste_approximation.py",
)


def configure_process() -> None:
    """Anything that the user has set stands."""
    # On busy cores, several OpenMP threads are many times slower than one.
    threads = os.environ.get("OMP_NUM_THREADS") or "1"
    for name in THREAD_VARIABLES:
        os.environ.setdefault(name, threads)
    os.environ.setdefault("GX_ANALYTICS_ENABLED", "false")

    # Numba notices a change in a kernel's own file, but not in one that it calls. So those name the cache.
    sources = b"".join((PACKAGE / name).read_bytes() for name in SHARED_KERNELS)
    name = f"kernels-{hashlib.sha256(sources).hexdigest()[:12]}"
    base = Path(os.environ.get("NUMBA_CACHE_DIR") or _cache_folder())
    os.environ["NUMBA_CACHE_DIR"] = str(base if base.name == name else base / name)


def reuse_freed_memory() -> None:
    """Left alone, glibc hands a shard's arrays back to the system, which must then clear new pages for the next."""
    if sys.platform != "linux" or any(name.startswith("MALLOC_") for name in os.environ):
        return
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(M_MMAP_THRESHOLD, HEAP_ARRAY_BYTES)
        mallopt(M_TRIM_THRESHOLD, KEPT_BYTES)


def _cache_folder() -> Path:
    """Beside the code, else in the user's cache, else a folder for this process alone."""
    if _is_writable(PACKAGE / "__pycache__"):
        return PACKAGE / "__pycache__"
    with suppress(RuntimeError):  # a user with no home, as in many containers
        if _is_writable(folder := Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "replenish"):
            return folder
    private = tempfile.mkdtemp(prefix="replenish-numba-")  # because Numba executes what it finds there
    atexit.register(shutil.rmtree, private, ignore_errors=True)
    return Path(private)


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
