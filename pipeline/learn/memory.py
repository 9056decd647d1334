"""What the learned policy remembers of each series' demand: moving averages, which never look ahead.

Time passes in blocks: weeks, or months where the period is a month.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

# Conventional: half-lives in blocks, from the last one to most of a year.
LEVEL_LIVES, ERROR_LIVES, SQUARE_LIFE, SILENCE_LIVES = (0.7, 2, 5, 13, 40), (13, 3, 40), 26, (2, 20)
LEVEL_WEIGHTS = (0, 0.25, 0.3, 0.3, 0.15)  # Conventional: they mix those levels into the one that training corrects.
LEAST_BLOCKS, MOST_BLOCKS = 8, 260  # Conventional: a memory is used from this age, and reaches back this far.
HALF_LIVES = np.array([*LEVEL_LIVES, *LEVEL_LIVES, *ERROR_LIVES, SQUARE_LIFE, *SILENCE_LIVES])
DEMAND, INDEX, ERRORS, SQUARE, SILENCE = slice(0, 5), slice(5, 10), slice(10, 13), 13, slice(14, 16)
SIGNS = 12


class Memory(NamedTuple):
    """The last axis is series. Quantities are quanta in a block."""

    means: np.ndarray  # one for each of `HALF_LIVES`
    age: np.ndarray  # blocks in which it could have sold
    block: int  # periods

    def take(self, rows: np.ndarray) -> Memory:
        return Memory(self.means[:, rows], self.age[rows], self.block)


def block_of(period: str) -> int:
    return 7 if period == "day" else 1


def memories(demand: np.ndarray, index: np.ndarray, block: int) -> Iterator[Memory]:
    """An empty memory, and then that after each block. The last block ends with the last period.

    `demand` and its seasonal `index` are series by periods. The index is 0 where nothing could be sold.
    """
    count, end = demand.shape
    memory = Memory(np.zeros((len(HALF_LIVES), count)), np.zeros(count), block)
    yield memory
    for start in range(end - block * min(end // block, MOST_BLOCKS), end, block):
        memory = _after(memory, demand[:, start : start + block], index[:, start : start + block])
        yield memory


def with_sales(memory: Memory, sold: np.ndarray, index: np.ndarray, is_out: np.ndarray) -> Memory:
    """The memory after some more periods, of which only sales are known, and whether the shelf is empty now.

    Where it is, the last block's sales may be short of its demand, so they count as no less than was expected.
    """
    sold, last = sold.astype(float), slice(-memory.block, None)
    missing = _level(memory) * index[:, last].sum(axis=1) - sold[:, last].sum(axis=1)
    shares = index[:, last] / np.maximum(index[:, last].sum(axis=1, keepdims=True), 1e-9)
    sold[:, last] += (missing.clip(0) * is_out)[:, None] * shares
    for start in range(0, sold.shape[1], memory.block):
        memory = _after(memory, sold[:, start : start + memory.block], index[:, start : start + memory.block])
    return memory


def signs_of(memory: Memory) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
    """Demand in an ordinary period, the standard error of a block's, and `SIGNS` ratios that are scaled to about 1."""
    means, level = memory.means, _level(memory)
    usual, (error, *other_errors) = level * memory.block, means[ERRORS]
    error = 1.25 * error + 0.3 * np.sqrt(usual)  # 1.25 mean absolute errors are a normal standard deviation
    trends = (_levels(memory) - level) * memory.block / error
    signs = [np.arcsinh(scale * trend) for scale, trend in zip((1, 1.5, 3, 3, 2), trends, strict=True)]
    signs += [np.log(each / error + 0.3) for each in (*other_errors, np.sqrt(means[SQUARE]))]
    signs += [np.log(error / usual) + 0.3, *(2 * means[SILENCE] - 0.5), np.log1p(np.minimum(memory.age, 52)) - 3.5]
    return level, error, signs


def _levels(memory: Memory) -> np.ndarray:
    return memory.means[DEMAND] / np.maximum(memory.means[INDEX], 1e-4)


def _level(memory: Memory) -> np.ndarray:
    """Never quite 0, so that ratios to it exist."""
    return np.tensordot(LEVEL_WEIGHTS, _levels(memory), 1) + 0.02 / memory.block


def _after(memory: Memory, demand: np.ndarray, index: np.ndarray) -> Memory:
    """One more block. A part of one moves the levels by its share, and says nothing of a whole block's error."""
    share = demand.shape[1] / memory.block
    sold, exposed = (demand * (index > 0)).sum(axis=1) / share, index.sum(axis=1) / share
    error, age = np.abs(sold - _level(memory) * exposed) * (memory.age > 0), memory.age + share * (exposed > 0)
    seen = np.empty_like(memory.means)
    seen[DEMAND], seen[INDEX], seen[ERRORS], seen[SQUARE], seen[SILENCE] = sold, exposed, error, error**2, sold == 0
    kept = 0.5 ** (1 / HALF_LIVES[:, None])
    gain = (1 - kept**share) / (1 - kept ** np.maximum(age, share)) * (exposed > 0)  # a young memory has no prior
    gain[ERRORS.start :] *= share == 1
    return Memory(memory.means + gain * (seen - memory.means), age, memory.block)
