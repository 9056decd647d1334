"""Stage: play each new policy on up to two years of corrected history.

A policy is set for the coming month, and history had other seasons and levels. So this shows how the rule
copes with the item's real roughness; it is not a forecast of its service.
"""

from __future__ import annotations

import numpy as np

from pipeline.simulate.ageing import ALWAYS
from pipeline.simulate.history import play_history
from pipeline.storage.leads import lead_periods, review_periods
from pipeline.storage.panel import load_demand, load_panel
from pipeline.storage.rules import rules_of
from pipeline.storage.run_folder import RunFolder
from pipeline.storage.shelf_life import life_periods

REPLAY_DAYS = 728


def process(run: RunFolder, shard: str) -> None:
    panel, policies = load_panel(run, shard), run.read("policies", shard)
    _, demand = load_demand(run, shard, panel)
    start = np.array([max(0, run.timeline.length - run.timeline.periods(REPLAY_DAYS))])
    supply = review_periods(run, policies), lead_periods(run, shard)
    rules, expiry = rules_of(policies), life_periods(policies, run.timeline.days)
    # A newsvendor's promise is that of a standing order, and it opens with nothing: its first order is on the way.
    is_standing = (policies["policy"] == "newsvendor").to_numpy(bool)
    rules[is_standing, 0], rules[is_standing, 2] = ALWAYS, policies["order_quantity"].to_numpy(float)[is_standing]
    opening, seeds = np.where(is_standing, 0, np.nan), panel.series["seed"].to_numpy()
    totals = play_history(demand, panel.first, seeds, *supply, rules[None], start, opening=opening, expiry=expiry)
    with np.errstate(invalid="ignore"):  # empty where there is no demand, or no history
        rows = policies.assign(
            periods=totals.periods,
            demand=totals.demand.round(4),
            simulated_fill_rate=(1 - totals.lost / totals.demand).clip(0, 1).round(4),
            simulated_cycle_service=(1 - totals.short_cycles / totals.cycles).round(4),
            simulated_stock_units=(totals.stock / totals.periods).round(4),
        )
    run.write("replay", rows, shard)
