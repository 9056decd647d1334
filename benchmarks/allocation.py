"""Times the budget solver on 100,000 items, and measures its distance from a MILP on small cases.

python benchmarks/allocation.py
"""

from __future__ import annotations

import time

import numpy as np
from scipy import optimize

from pipeline.models.allocation import allocate

SMALL_CASES = 60


def case(seed: int, items: int, options: int, locations: int, categories: int) -> tuple[np.ndarray, ...]:
    """Uneven ladders with falling returns, under a total and a cap on every location and category."""
    random = np.random.default_rng(seed)
    usage = random.uniform(0.2, 3, (items, options)).cumsum(axis=1) * random.lognormal(0, 1, (items, 1))
    saved = random.uniform(0.5, 1.5, (items, options)) * 1.4 ** np.arange(options)
    loss = saved.cumsum(axis=1)[:, ::-1] * random.lognormal(0, 1, (items, 1))
    columns = [np.zeros(items, int)]
    for first, number in ((1, locations), (1 + locations, categories)):
        columns += [first + random.integers(number, size=items)] if number else []
    member, count = np.column_stack(columns), 1 + locations + categories
    least, most = (np.bincount(member.ravel(), usage[:, k].repeat(len(columns)), count) for k in (0, -1))
    return usage, loss, member, least + np.append(0.45, random.uniform(0.3, 0.7, count - 1)) * (most - least)


def least_loss(usage: np.ndarray, loss: np.ndarray, member: np.ndarray, caps: np.ndarray) -> float:
    items, options = usage.shape
    counts = (member == np.arange(len(caps))[:, None, None]).any(axis=2).repeat(options, axis=1)
    rules = [
        optimize.LinearConstraint(np.kron(np.eye(items), np.ones(options)), 1, 1),
        optimize.LinearConstraint(counts * usage.ravel(), ub=caps),
    ]
    return optimize.milp(loss.ravel(), integrality=1, bounds=(0, 1), constraints=rules, options={"mip_rel_gap": 0}).fun


def main() -> None:
    gaps = []
    for seed in range(SMALL_CASES):
        items = 10 + seed
        usage, loss, member, caps = case(seed, items, 6, 2 * (seed % 3 > 0), 2 * (seed % 3 > 1))
        found, free = allocate(usage, loss, member, caps, np.arange(items)), loss.min(axis=1).sum()
        gaps.append(
            (loss[range(items), found.choice].sum() - free) / (least_loss(usage, loss, member, caps) - free) - 1
        )
    print(f"{SMALL_CASES} small cases: at worst {max(gaps):.4%} more added loss than the MILP")
    for locations, categories in ((0, 0), (50, 0), (20, 20), (100, 50)):
        usage, loss, member, caps = case(0, 100_000, 12, locations, categories)
        began = time.process_time()
        found = allocate(usage, loss, member, caps, np.arange(len(usage)))
        seconds = time.process_time() - began
        bound = (loss + found.shadow_price[member].sum(axis=1)[:, None] * usage).min(axis=1).sum()
        bound, free = bound - found.shadow_price @ caps, loss.min(axis=1).sum()
        gap = (loss[range(len(loss)), found.choice].sum() - bound) / (bound - free)
        print(
            f"100,000 items, {len(caps)} caps: {seconds:.1f} CPU-s, {gap:.4%} above the Lagrangian bound, "
            f"fullest cap {(found.used / caps).max():.6%}"
        )


if __name__ == "__main__":
    main()
