"""Every model takes numbers or arrays, and refuses values for which its formula means nothing."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

Numbers = Any  # a float where every argument is a number, else an array


def checked(name: str, value: ArrayLike, *, is_positive: bool = False, below: float = np.inf) -> np.ndarray:
    values = np.asarray(value, float)
    is_valid = (values > 0 if is_positive else values >= 0) & (values < below)
    if not is_valid.all():
        least, most = "above 0" if is_positive else "0 or more", "finite" if np.isinf(below) else f"below {below:g}"
        raise ValueError(f"{name} must be {least} and {most}, not {values[~is_valid][0]:g}.")
    return values


def plain(values: np.ndarray) -> Numbers:
    return values if np.ndim(values) else float(values)


def number(name: str, value: ArrayLike, *, is_positive: bool = False, below: float = np.inf) -> float:
    """For the models that solve one item at a time."""
    values = checked(name, value, is_positive=is_positive, below=below)
    if values.ndim:
        raise ValueError(f"{name} must be one number, not an array.")
    return float(values)


def whole(name: str, value: ArrayLike) -> int:
    periods = number(name, value)
    if not periods.is_integer():
        raise ValueError(f"{name} must be a whole number of periods, not {periods:g}.")
    return int(periods)
