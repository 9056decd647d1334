"""Sets up one game of the catalogue, plays it and stores its figures."""

from __future__ import annotations

import tempfile
import time
from dataclasses import replace
from pathlib import Path

import pandas as pd

from benchmarks.games import buying, online_retail, vn2
from benchmarks.games.catalogue import Game
from benchmarks.games.project import Project
from benchmarks.games.records import export
from benchmarks.games.replay import Product, replay_game, textbook_scores
from benchmarks.games.store import Result, Store
from benchmarks.games.untidy import untidy_export
from benchmarks.games.world import World, build_world, past

CONTEST_MONTHS, BUYING_MONTHS = 12, 7
ONLINE_RETAIL_MONTHS = 5  # of the one year that it has
SHORT_MEMORY_MONTHS = 15


def play_and_save(game: Game, store: Store) -> Result:
    began, data = time.process_time(), store.data_fingerprint(game)
    assert data, f"{store.data} has no {game.source}"
    with tempfile.TemporaryDirectory(prefix="replenish-game-") as scratch:
        figures = play_game(game, store, Path(scratch) / "project")
    rounded = {name: round(float(value), 4) for name, value in figures.items()}
    cpu_seconds = round(time.process_time() - began, 1)
    result = Result(rounded, store.version.whole, data, store.version.commit, time.time(), cpu_seconds)
    store.save(game, result)
    return result


def play_game(game: Game, store: Store, folder: Path) -> dict[str, float]:
    if game.kind == "partial_days":
        from benchmarks.partial_days import measure

        return measure(store.data)
    if game.kind == "challenge":
        return vn2.challenge(vn2.build_chain(pd.read_parquet(store.data / game.source)), folder)

    world = world_of(game, store.data)
    history = past(world)
    if game.kind == "buying":
        tuned_cost = store.baseline(game, lambda: buying.tuned_cost(world, history))
        return buying.buying_game(world, history, Project(folder), tuned_cost)

    objective = "service" if game.kind in ("service", "short") else "cost"
    is_untidy = game.kind == "untidy"
    tidy = replace(game, kind="cost") if is_untidy else game  # the textbook keeps the clean records
    baselines = store.baseline(tidy, lambda: textbook_scores(world, history, objective))
    product = Product(Project(folder), objective, untidy_export(world, game.seed) if is_untidy else export)
    return replay_game(world, history, product, baselines)


def world_of(game: Game, data: Path) -> World:
    if game.set == "online_retail":
        rows, months = online_retail.weekly_demand(online_retail.read_lines(game.files(data))), ONLINE_RETAIL_MONTHS
    else:
        rows, months = pd.read_parquet(data / game.source), BUYING_MONTHS if game.kind == "buying" else CONTEST_MONTHS
    world = build_world(rows, months, game.seed, far=game.kind == "far", waits=game.kind == "waits")
    if game.kind == "short":
        return replace(world, memory_months=SHORT_MEMORY_MONTHS)
    return buying.with_cheap_lines(world) if game.kind == "buying" else world
