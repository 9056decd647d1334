"""Which series are so well stocked that simulating their scenarios would give no line and no alert."""

from __future__ import annotations

import numpy as np

from pipeline.optimize.mean_demand import mean_demand
from pipeline.optimize.order_problem import SAFE_COVER, OrderProblem


def is_well_stocked(problem: OrderProblem, arrival: np.ndarray) -> np.ndarray:
    """`arrival` has the step of each open order."""
    rows, forecast, positions, transit, _ = problem
    monthly = rows["daily_demand"].to_numpy(float) / rows["quantum"].to_numpy(float) * forecast.period_days
    each = np.arange(len(rows))

    def demand(steps: np.ndarray) -> np.ndarray:
        """The higher of the published rate and the calendar's, which knows of seasons and promotions further on."""
        periods = steps / positions.steps
        ahead = mean_demand(forecast, positions.row, positions.steps, periods[:, None])[:, 0]
        return np.maximum(monthly * periods, ahead)

    place, wait = np.repeat(each, np.diff(transit.starts)), np.ceil(positions.leads.mean(axis=1)).astype(np.int64)
    np.maximum.at(wait, place, arrival)
    is_safe = positions.on_hand > SAFE_COVER * demand(wait)

    # The policy is unlikely to order even at the next review, and stock lasts until that review's order is used.
    reorder_point, slow = positions.policies["reorder_point"], positions.leads[:, positions.leads.shape[1] * 9 // 10]
    is_far = (
        positions.on_hand - reorder_point > SAFE_COVER * demand(positions.review) + 0.02
    )  # past the policy's tolerance
    is_lasting = positions.on_hand > demand(slow + positions.next_review + positions.review)
    # Under the cost objective a dear shortage can justify an order far above the reorder point, so none is skipped.
    is_waiting = ~positions.policies["is_stocked"] | (is_far & is_lasting & positions.has_service_target)
    return is_safe & is_waiting & rows["shelf_life_days"].isna().to_numpy()
