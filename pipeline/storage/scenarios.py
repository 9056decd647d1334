"""Keeps the forecast's library and recipes in the run folder, for the stages that simulate."""

from __future__ import annotations

import numpy as np

from pipeline.simulate.scenarios import Library, Recipes
from pipeline.storage.run_folder import RunFolder

NO_LIBRARY = Library(np.zeros((1, 2), np.float32), np.zeros(1, np.int32), np.zeros(1, np.int64))


def save_library(run: RunFolder, library: Library, name: str = "current") -> None:
    run.write_arrays("library", name, **library._asdict())


def load_library(run: RunFolder, name: str = "current") -> Library:
    return Library(**run.read_arrays("library", name))


def save_recipes(run: RunFolder, part: str, recipes: Recipes) -> None:
    run.write_arrays("recipes", part, **recipes._replace(pace=recipes.pace.astype(np.float16))._asdict())


def save_source_recipes(run: RunFolder, part: str, rows: np.ndarray, recipes: Recipes) -> None:
    run.write_arrays("source_recipes", part, rows=rows, **recipes._asdict())


def load_recipes(run: RunFolder, part: str, *, is_pooled: bool = True) -> Recipes:
    """Once the policies are set, a source's recipe is for all demand at and below it, if `is_pooled`."""
    arrays = run.read_arrays("recipes", part)
    if is_pooled and run.arrays_part("source_recipes", part).exists():
        pooled = run.read_arrays("source_recipes", part)
        for name in Recipes._fields:
            arrays[name][pooled["rows"]] = pooled[name]
    return Recipes(**arrays)._replace(pace=arrays["pace"].astype(np.float32))
