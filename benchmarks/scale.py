"""Times `replenish run` and `replenish orders` on a generated retailer, beside two forecasters and a bare scan.

python benchmarks/scale.py --series 30000 [--folder DIR] [--no-peers]

Generated data in DIR is used again; DIR/work, with the warehouse, is made anew. Prints a Markdown table and writes
DIR/results.json. Memory is the resident memory of the whole process tree, summed, so shared pages count more than
once. It is sampled ten times a second, so a briefer peak or stage can be missed.
"""

from __future__ import annotations

import argparse
import json
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from typing import Any

import psutil
from retailer import AS_OF, DAYS, generate

HERE = Path(__file__).resolve().parent
PEERS_PYTHON = HERE.parent / ".venv-peers" / "bin" / "python"
SAMPLE_SECONDS = 0.1
WARM_UP_SERIES = 300
# The most series that each is given. mlforecast holds every day of every series in memory.
PEER_SERIES = {"scan": sys.maxsize, "mlforecast": 30_000, "autoets": 200}


class Results:
    """Prints and saves each row at once, so that a failure later loses nothing."""

    def __init__(self, path: Path, series: int) -> None:
        self.path, self.rows = path, []
        memory_gb = round(psutil.virtual_memory().total / 1e9, 1)
        machine = {"cores": os.cpu_count(), "memory_gb": memory_gb, "platform": platform.platform()}
        self.facts = {"series": series, "days": DAYS, **machine, "load_before": round(os.getloadavg()[0], 2)}
        path.unlink(missing_ok=True)
        print(", ".join(f"{name} {value}" for name, value in self.facts.items()))
        print("\n| Work | Stage | Seconds | Peak GB | Note |\n| --- | --- | ---: | ---: | --- |", flush=True)

    def add(self, work: str, stage: str, seconds: float, peak_bytes: int | None, note: str = "") -> None:
        self.rows.append({"work": work, "stage": stage, "seconds": seconds, "peak_bytes": peak_bytes, "note": note})
        self.path.write_text(json.dumps({**self.facts, "rows": self.rows}, indent=2) + "\n")
        peak_gb = f"{peak_bytes / 1e9:.2f}" if peak_bytes else ""
        print(f"| {work} | {stage} | {seconds:.2f} | {peak_gb} | {note} |", flush=True)


def tree_bytes(root: psutil.Process) -> int:
    total = 0
    with suppress(psutil.NoSuchProcess):
        for process in [root, *root.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                total += process.memory_info().rss
    return total


def watch(
    command: list[Any], on_sample: Callable[[int], None] = lambda _: None, env: dict[str, str] | None = None
) -> tuple[float, int, dict[str, Any]]:
    """Returns a command's wall seconds, its peak bytes and the JSON that it printed. Stops if it fails."""
    words = [str(word) for word in command]
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as log:
        started, peak_bytes = time.perf_counter(), 0
        with subprocess.Popen(words, stdout=output, stderr=log, env=env) as process:
            root = psutil.Process(process.pid)
            while process.poll() is None:
                used_bytes = tree_bytes(root)
                peak_bytes = max(peak_bytes, used_bytes)
                on_sample(used_bytes)
                time.sleep(SAMPLE_SECONDS)
        seconds = time.perf_counter() - started
        on_sample(0)
        output.seek(0)
        log.seek(0)
        if process.returncode:
            raise SystemExit(f"{log.read()}{output.read()}\n{' '.join(words)} exited with {process.returncode}.")
        return seconds, peak_bytes, json.load(output)


def deliver(source: Path, project: Path) -> None:
    """Hard links, so that the generated files are neither copied nor changed."""
    for file in source.iterdir():
        (project / "data" / file.name).unlink(missing_ok=True)
        (project / "data" / file.name).hardlink_to(file)


def time_command(command: str, project: Path, results: Results | None) -> float:
    as_of = AS_OF + timedelta(1 if command == "orders" else 0)
    peaks: dict[str | None, int] = {}
    done: dict[str, float] = {}

    def on_sample(used_bytes: int) -> None:
        path = next(project.glob(f"runs/{as_of}/*/status.json"), None)
        status = json.loads(path.read_text()) if path else {"stage": None, "seconds": {}}
        peaks[status["stage"]] = max(peaks.get(status["stage"], 0), used_bytes)
        for stage, seconds in status["seconds"].items():
            if results and stage not in done:
                done[stage] = seconds
                results.add(command, stage, seconds, peaks.get(stage))

    words = [sys.executable, "-m", "pipeline", command, "--as-of", as_of, "--project", project, "--json"]
    seconds, peak_bytes, facts = watch(words, on_sample)
    if results:
        made = f"{facts['policies']:,} policies" if command == "run" else f"{facts['lines']:,} order lines"
        results.add(command, "outside the stages", seconds - sum(done.values()), peaks.get(None))
        results.add(command, "total", seconds, peak_bytes, made)
    return seconds


def time_replenish(folder: Path, results: Results | None) -> float:
    """Returns the seconds of `run`."""
    project = folder / "work"
    if project.exists():
        shutil.rmtree(project)
    (project / "data").mkdir(parents=True)
    shutil.copy(folder / "replenish.toml", project)
    deliver(folder / "data", project)
    seconds = time_command("run", project, results)
    deliver(folder / "next_day", project)
    time_command("orders", project, results)
    return seconds


def time_peers(folder: Path, series: int, run_seconds: float, results: Results) -> None:
    for peer, most in PEER_SERIES.items():
        command = [PEERS_PYTHON, HERE / "peers.py", peer, folder, "--series", min(series, most)]
        threads = "1" if peer == "autoets" else "2"
        env = {**os.environ, "OMP_NUM_THREADS": threads, "OPENBLAS_NUM_THREADS": "1"}
        _, peak_bytes, timed = watch(command, env=env)
        seconds, notes = timed["seconds"], [timed["versions"]]
        if series > most:
            notes.append(f"extrapolated from {seconds:.2f} s on {timed['series']:,} series, whose memory this is")
            seconds *= series / timed["series"]
        notes.append(f"{seconds / run_seconds:.3g} times the time of `run`")
        results.add(peer, "total", seconds, peak_bytes, "; ".join(notes))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--series", type=int, required=True, help="item-locations")
    parser.add_argument("--folder", type=Path, help="default: build/bench/SERIES")
    parser.add_argument("--no-peers", action="store_true", help="time replenish alone")
    arguments = parser.parse_args()
    if not arguments.no_peers and not PEERS_PYTHON.exists():
        parser.error("The peers are not installed. Use `make bench`, or --no-peers.")
    folder = (arguments.folder or HERE.parent / "build" / "bench" / str(arguments.series)).resolve()

    print(f"Preparing {folder}, and compiling the kernels on a small project", file=sys.stderr)
    generate(folder, arguments.series)
    with tempfile.TemporaryDirectory() as small:
        generate(Path(small), WARM_UP_SERIES)
        time_replenish(Path(small), None)

    results = Results(folder / "results.json", arguments.series)
    run_seconds = time_replenish(folder, results)
    if not arguments.no_peers:
        time_peers(folder, arguments.series, run_seconds, results)


if __name__ == "__main__":
    main()
