"""The trained policy's file: plain arrays, outside `runs/` so that retention leaves it."""

from __future__ import annotations

import zipfile
import zlib
from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pipeline.errors import InputError
from pipeline.learn import first_format
from pipeline.learn.mlp import HIDDEN, Weights
from pipeline.learn.shared import INPUTS, OUTPUTS
from pipeline.storage.files import replacing

FILE = Path("learned", "policy.npz")  # in a project, and in each run folder that uses it
# Changes with the network's shape, or the meaning of any input or output. Older ones must still be applied.
FORMAT = 2
SHAPES = {
    number: [(outs, ins + 1) for ins, outs in pairwise((inputs, *HIDDEN, OUTPUTS))]
    for number, inputs in ((1, first_format.INPUTS), (FORMAT, INPUTS))
}
REMEDY = "Train it again with `replenish learn`."


class Saved(NamedTuple):
    weights: Weights
    period: str
    as_of: date  # of the run on which it was trained, which saw only earlier rows
    format: int = FORMAT


def save(folder: Path, policy: Saved) -> None:
    layers: dict[str, Any] = {f"layer_{at}": layer for at, layer in enumerate(policy.weights)}
    with replacing(folder / FILE) as scratch, scratch.open("wb") as file:
        np.savez(file, format=policy.format, period=policy.period, as_of=str(policy.as_of), **layers)


def load(folder: Path, period: str) -> Saved:
    path = folder / FILE
    try:
        with path.open("rb") as opened, np.lib.npyio.NpzFile(opened, allow_pickle=False) as file:
            if (found := int(file["format"])) not in SHAPES:
                raise InputError(f"{path} is from a newer release (format {found}, not {FORMAT}). {REMEDY}")
            weights = [file[f"layer_{at}"].astype(np.float32) for at in range(len(SHAPES[found]))]
            policy = Saved(weights, str(file["period"]), date.fromisoformat(str(file["as_of"])), found)
    except (OSError, EOFError, KeyError, TypeError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path} is damaged, or cannot be read ({error}). {REMEDY}") from None
    if [layer.shape for layer in weights] != SHAPES[found] or not all((abs(layer) < 1e3).all() for layer in weights):
        raise InputError(f"{path} is damaged: its arrays are not this policy's weights. {REMEDY}")
    if policy.period != period:
        raise InputError(f"{path} was trained by {policy.period}, but the policies are by {period}. {REMEDY}")
    return policy
