"""The learned policy against the optimum, on the lost-sales test bed of Zipkin (2008).

    python benchmarks/lost_sales.py [--seed N]

Demand is Poisson with mean 5, and holding costs 1. Nothing is simulated: a policy's cost comes from the stationary
distribution of its Markov chain. The optimum and the best base-stock rules are in tests/models/reference_values.json.
"""

from __future__ import annotations

import argparse
import json
import time
from collections.abc import Callable
from pathlib import Path

from pipeline.runner.environment import configure_process

configure_process()

import numpy as np  # noqa: E402
from scipy import sparse, stats  # noqa: E402

from pipeline.learn import train  # noqa: E402

REFERENCES = Path(__file__).parents[1] / "tests" / "models" / "reference_values.json"
CASES = json.loads(REFERENCES.read_text())["lost_sales"]["cases"]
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seed", type=int, default=0)
    seed, gaps = parser.parse_args().seed, []
    print("shortage  lead  optimum  base stock  capped  learned  CPU seconds")
    for case in CASES:
        given, expected = case["inputs"], case["expected"]
        demand, shortage_cost, lead_time = stats.poisson(given["poisson_mean"]), given["p"], given["lead_time"]
        started = time.process_time()
        policy = train(demand, 1, shortage_cost, lead_time, seed)
        seconds, least = time.process_time() - started, expected["optimal_cost"]
        cost = exact_cost(policy.order, demand, shortage_cost, lead_time)
        gaps.append(np.array([expected["base_stock"]["cost"], expected["capped_base_stock"]["cost"], cost]) / least - 1)
        print(f"{shortage_cost:8} {lead_time:5} {least:8.4f} {_columns(gaps[-1])} {seconds:12.1f}", flush=True)
    print(f"{'Mean gap':23} {_columns(np.mean(gaps, axis=0))}\n{'Worst gap':23} {_columns(np.max(gaps, axis=0))}")


def _columns(gaps: np.ndarray) -> str:
    return "{:11.2%} {:7.2%} {:8.2%}".format(*gaps)


if __name__ == "__main__":
    main()
