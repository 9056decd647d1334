"""The learned policy against the optimum, on the lost-sales test bed of Zipkin (2008).

    python benchmarks/lost_sales.py [--seed N]

Demand is Poisson with mean 5, and holding costs 1. Nothing is simulated: a policy's cost comes from the stationary
distribution of its Markov chain, and the optimum from value iteration.
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable
from itertools import product

from pipeline.runner.environment import configure_process

configure_process()

import numpy as np  # noqa: E402
from scipy import sparse, stats  # noqa: E402

from pipeline.learn import train  # noqa: E402

DEMAND = stats.poisson(5)
SHORTAGE_COSTS, LEAD_TIMES = (4, 9, 19, 39), (1, 2, 3, 4)
Order = Callable[[np.ndarray, np.ndarray], np.ndarray]


def one_period(demand, shortage_cost: float, size: int) -> tuple[np.ndarray, np.ndarray]:
    """For each stock below `size`: the expected cost, and the chance of each number of units being left."""
    stock = np.arange(size)
    chances = demand.pmf(stock[:, None] - stock)
    chances[:, 0] = demand.sf(stock - 1)
    left = chances @ stock
    return left + shortage_cost * (demand.mean() - stock + left), chances


def exact_cost(order: Order, demand, shortage_cost: float, lead_time: int, size: int = 128) -> float:
    """The long-run cost per period, over every state that can be reached from an empty shelf. `lead_time` >= 1."""
    costs, chances = one_period(demand, shortage_cost, size)
    shape, known, new, moves = (size,) * lead_time, np.zeros(1, int), np.zeros(1, int), []
    while len(new):
        on_hand, *due = np.unravel_index(new, shape)
        coming = [*due, order(on_hand, np.array(due, int).reshape(len(due), len(new)).T)]
        row, left = np.nonzero(chances[on_hand])
        # This raises if a state is beyond `size`, so none is cut off unseen.
        after = np.ravel_multi_index([left + coming[0][row], *(each[row] for each in coming[1:])], shape)
        moves.append((new[row], after, chances[on_hand[row], left]))
        new = np.setdiff1d(after, known)
        known = np.union1d(known, new)
    before, after, chance = map(np.concatenate, zip(*moves, strict=True))
    step = sparse.csr_array((chance, (known.searchsorted(after), known.searchsorted(before))), (len(known),) * 2)
    share, change = np.full(len(known), 1 / len(known)), 1.0
    while change > 1e-11:
        moved = (share + step @ share) / 2
        share, change = moved, abs(moved - share).sum()
    return float(share @ costs[np.unravel_index(known, shape)[0]])


def optimal_cost(demand, shortage_cost: float, lead_time: int, most_order: int = 15, size: int = 48) -> float:
    """By relative value iteration, with orders up to `most_order` and stock below `size`."""
    costs, chances = one_period(demand, shortage_cost, size)
    stocked = np.minimum(np.arange(size)[:, None] + np.arange(most_order + 1), size - 1)
    values = np.zeros((size, *[most_order + 1] * (lead_time - 1)))
    while True:
        # Axes: the stock, each arrival, and last today's order.
        later = np.tensordot(chances, values[stocked], 1).min(axis=-1)
        gain = (later.T + costs).T - values
        if np.ptp(gain) < 1e-6:
            return float(gain.mean())
        values += 0.9 * (gain - gain.flat[0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seed", type=int, default=0)
    seed, gaps = parser.parse_args().seed, []
    print("shortage  lead  optimum  learned     gap  CPU seconds")
    for shortage_cost, lead_time in product(SHORTAGE_COSTS, LEAD_TIMES):
        started = time.process_time()
        policy = train(DEMAND, 1, shortage_cost, lead_time, seed)
        seconds = time.process_time() - started
        cost = exact_cost(policy.order, DEMAND, shortage_cost, lead_time)
        least = optimal_cost(DEMAND, shortage_cost, lead_time)
        gaps.append(cost / least - 1)
        print(f"{shortage_cost:8} {lead_time:5} {least:8.4f} {cost:8.4f} {gaps[-1]:7.2%} {seconds:12.1f}", flush=True)
    print(f"Mean gap {np.mean(gaps):.2%}, worst {max(gaps):.2%}")


if __name__ == "__main__":
    main()
