"""Stage: play each new policy on up to two years of corrected history.

A policy is set for the coming month, and history had other seasons and levels. So this shows how the rule
copes with the item's real roughness; it is not a forecast of its service.
"""

from __future__ import annotations

import numpy as np
from numba import njit

from pipeline.simulate.chance import uniform
from pipeline.simulate.engine import Rule, new_ledger, play, restart
from pipeline.storage.leads import lead_periods, review_periods
from pipeline.storage.panel import load_demand, load_panel
from pipeline.storage.rules import rules_of
from pipeline.storage.run_folder import RunFolder

REPLAY_DAYS = 728
LANES = 8  # the same demand under different draws of lead times


def process(run: RunFolder, shard: str) -> None:
    panel, policies = load_panel(run, shard), run.read("policies", shard)
    _, demand = load_demand(run, shard, panel)
    first = np.maximum(panel.first, run.timeline.length - run.timeline.periods(REPLAY_DAYS))
    seeds = panel.series["seed"].to_numpy(np.int64)
    terms = rules_of(policies), review_periods(run, policies), lead_periods(run, shard)
    wanted, fill_rate, cycle_service, stock = replay(demand, first, seeds, *terms).T.round(4)
    rows = policies.assign(
        periods=run.timeline.length - first,
        demand=wanted,
        simulated_fill_rate=fill_rate,
        simulated_cycle_service=cycle_service,
        simulated_stock_units=stock,
    )
    run.write("replay", rows, shard)


@njit(cache=True, error_model="numpy")
def replay(
    demand: np.ndarray, first: np.ndarray, seeds: np.ndarray, rules: np.ndarray, review: np.ndarray, leads: np.ndarray
) -> np.ndarray:
    """Series by (demand, fill rate, cycle service, mean stock), from period `first` on and a full shelf."""
    out = np.full((len(demand), 4), np.nan)
    for row in range(len(demand)):
        past = demand[row, first[row] :]
        periods, every = len(past), review[row]
        wanted, lead = np.empty((periods, LANES), np.float32), np.zeros((periods, LANES), np.int32)
        for t in range(periods):
            for lane in range(LANES):
                wanted[t, lane] = past[t]
                if t % every == 0:
                    lead[t, lane] = leads[row, int(uniform(seeds[row], t * LANES + lane) * leads.shape[1])]
        point, top, lot, min_order, pack_size = rules[row]
        ledger = new_ledger(periods, LANES)
        restart(ledger, np.full(LANES, top, np.float32))
        play(ledger, wanted, lead, Rule(point, top, lot, min_order, pack_size), every, 0, 0, periods)

        total, lost, stock, short = 0.0, 0.0, 0.0, 0
        last_short = np.full(LANES, -1)
        for t in range(periods):
            total += past[t]
            for lane in range(LANES):
                missed = past[t] - ledger.sales[t, lane]
                lost, stock = lost + missed, stock + ledger.closing[t, lane]
                if missed > 1e-4 * past[t] and last_short[lane] != t // every:
                    short, last_short[lane] = short + 1, t // every
        cycles = (periods + every - 1) // every
        out[row] = total, 1 - lost / LANES / total, 1 - short / LANES / np.float64(cycles), stock / LANES / periods
    return out
