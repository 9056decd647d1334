"""Play the games that have no result yet, then write the figures into docs/results.md and README.md.

    python -m benchmarks.games --data DATA
    python -m benchmarks.games --data DATA --only 'cost-(vn2|pasta)-0'

A game's name is its kind, its set and its seed. A run that was interrupted resumes.
"""

from __future__ import annotations

import argparse
import gc
import json
import multiprocessing
import os
import re
import sys
import traceback
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks.games.catalogue import Game, all_games
from benchmarks.games.page import PAGES, write_pages
from benchmarks.games.store import ROOT, Store, read_version
from pipeline.runner.environment import configure_process, reuse_freed_memory


def unplayed(games: list[Game], store: Store) -> list[Game]:
    wanted = [game for game in games if not store.find(game)]
    for source in sorted({game.source for game in wanted if not game.files(store.data)}):
        print(f"{store.data} has no {source}, so its games are not played.", file=sys.stderr)
    return [game for game in wanted if game.files(store.data)]


def play_all(games: list[Game], store: Store, jobs: int) -> list[Game]:
    """Return those that failed. A worker plays many games, so it imports the libraries only once."""
    attempt = partial(_attempt, store=store)
    if jobs == 1:
        outcomes = [attempt(game) for game in games]
    else:
        with ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), set_up_process) as pool:
            outcomes = list(pool.map(partial(_attempt_in_worker, store=store), games))
    return [game for game, is_played in zip(games, outcomes, strict=True) if not is_played]


def set_up_process() -> None:
    """As the `replenish` command does, before NumPy is imported."""
    configure_process()
    reuse_freed_memory()
    gc.set_threshold(200_000, 20, 100)


def _attempt_in_worker(game: Game, store: Store) -> bool:
    try:
        return _attempt(game, store)
    except KeyboardInterrupt:  # the pool would hand this worker the next game
        os._exit(1)


def _attempt(game: Game, store: Store) -> bool:
    """One game's failure must not cost the others."""
    from benchmarks.games.play import play_and_save

    try:
        result = play_and_save(game, store)
    except Exception:
        print(f"{game.name} failed:\n{traceback.format_exc()}", file=sys.stderr, flush=True)
        return False
    print(f"{game.name} in {result.cpu_seconds:.0f} CPU s: {json.dumps(result.figures)}", flush=True)
    return True


def main(words: list[str] | None = None, root: Path = ROOT) -> None:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.games", description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--data", type=Path, required=True, help="the folder of data sets")
    parser.add_argument("--seeds", type=int, default=3, help="how many draws of costs and suppliers")
    parser.add_argument("--jobs", type=int, default=2, help="how many games to play at once")
    parser.add_argument("--only", default="", help="play only the games whose names match this regular expression")
    parser.add_argument("--no-play", action="store_true", help="write the pages from the results that exist")
    parser.add_argument("--no-pages", action="store_true", help="leave the pages as they are")
    parser.add_argument("--accept-older", action="store_true", help="use results of earlier code, and name its commit")
    arguments = parser.parse_args(words)
    if min(arguments.seeds, arguments.jobs) < 1:
        parser.error("--seeds and --jobs must be at least 1.")
    if not arguments.data.is_dir():
        parser.error(f"{arguments.data} is not a folder. docs/results.md says how to prepare the data.")
    try:
        games = [game for game in all_games(arguments.seeds) if re.search(arguments.only, game.name)]
    except re.error as error:
        parser.error(f"--only is not a regular expression: {error}.")
    if not games:
        parser.error(f"--only matches no game. The first seed's are {', '.join(each.name for each in all_games(1))}.")

    store = Store(root / ".results", arguments.data.resolve(), read_version(root), arguments.accept_older)
    failed = [] if arguments.no_play else play_all(unplayed(games, store), store, arguments.jobs)
    if not arguments.no_pages:
        write_pages(root, store, arguments.seeds)
        print(f"Wrote {' and '.join(PAGES)}.")
    if failed:
        raise SystemExit(f"These games failed: {', '.join(game.name for game in failed)}.")
