"""What the learned policy saves on the run's own scenarios. It was not trained on them, and the monthly rule was."""

from __future__ import annotations

import numpy as np

from pipeline.extensions.learned.backtest_inputs import Month
from pipeline.extensions.learned.backtest_run import Past, simulate_policies
from pipeline.learn.episodes import SamplePaths, draw
from pipeline.learn.memory import Memory
from pipeline.learn.mlp import Weights

REVIEWS = 16  # Conventional: an episode lasts this many median reviews after the first delivery.


def simulated_saving(weights: Weights, paths: SamplePaths, memory: Memory) -> float:
    """The share of the monthly rule's cost that is saved, with each item counting alike."""
    rows = np.arange(len(paths.leads))
    periods = int(np.median(paths.items.usual_lead + REVIEWS * paths.items.review))
    items, demand, *_ = draw(paths, rows, periods, np.random.default_rng(0))
    past = Past(demand.T * items.quantum[:, None], 0 * rows, rows, paths.leads)
    totals = simulate_policies(weights, 0.0, past, [Month(0, items, memory, np.ones(len(rows), bool))])
    scale = (items.policies["order_up_to"] + 1) * items.quantum
    costs = (totals[["stock", "shortage", "ordering"]].sum(axis=1) / scale[totals["row"]]).groupby(totals["policy"])
    standard, learned = costs.sum()[["standard", "learned"]]
    return float(1 - learned / standard) if standard > 0 else 0.0
