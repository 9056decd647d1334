"""Stage: choose each series' rule, and say what it promises."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.policy.search import FIELDS, choose_rules
from pipeline.policy.terms import terms_of, with_objectives
from pipeline.simulate.chance import shuffled_ranks
from pipeline.simulate.scenarios import LANES
from pipeline.storage import sql
from pipeline.storage.alerts import Alerts
from pipeline.storage.leads import lead_periods, review_periods
from pipeline.storage.run_folder import RunFolder
from pipeline.storage.scenarios import load_library, load_recipes

LIFE_DAYS = 365 / 12  # a reorder point lives until the next monthly run


def process(run: RunFolder, shard: str) -> None:
    timeline = run.timeline
    rows = run.read("series", shard).merge(run.read("classes", shard)).merge(run.read("methods", shard))
    rows = with_objectives(rows, run.settings.policy)
    terms = terms_of(rows, timeline.days, review_periods(run, rows), lead_periods(run, shard))
    ranks = shuffled_ranks(64, LANES[timeline.period])
    chosen = choose_rules(load_library(run), load_recipes(run, shard), terms, timeline.periods(LIFE_DAYS), ranks, np.array([1.0,0,1,0,0]))
    leads = rows[["sku", "location"]].merge(run.read("lead_times", shard), how="left")
    rows = rows.assign(
        lead_time_days=leads["mean_days"], lead_time_source=leads["source"], review_days=terms.review * timeline.days
    )
    run.write("policies", _describe(rows, pd.DataFrame(chosen, columns=list(FIELDS)), timeline.days), shard)


def finish(run: RunFolder) -> None:
    alerts = Alerts()
    with run.connect() as db:
        run.write("class_summary", sql.execute(db, "marts/class_summary").to_arrow_table())
        uncosted = db.execute(
            "SELECT count(*) FROM series WHERE (holding_cost IS NULL OR shortage_cost IS NULL) "
            "AND service_target IS NULL AND first_period IS NOT NULL"
        ).fetchall()[0][0]
    if run.settings.policy.objective == "cost" and uncosted:
        alerts.add(
            "no_costs",
            "warning",
            f"{uncosted:,} item-locations have no holding or shortage cost, so they meet their class's fill rate "
            "instead. Give `unit_cost` and `unit_price`, or `holding_cost` and `shortage_cost`, in items.",
        )
    alerts.write(run, "policies")


def _describe(rows: pd.DataFrame, chosen: pd.DataFrame, period_days: float) -> pd.DataFrame:
    """The published row, in the user's units."""
    step, is_stocked = rows["step"], chosen["reorder_point"] >= 0
    point, top = (chosen[name].clip(lower=0) * step for name in ("reorder_point", "order_up_to"))
    pack = rows["pack_size"].astype(float).fillna(step)
    usual = np.maximum(chosen["order_size"] * step, np.maximum(top - point, rows["min_order"]))
    least_packs = np.ceil(np.maximum(rows["min_order"], step) / pack - 1e-9)
    protection, stock = chosen["protection_demand"] * step, chosen["stock"] * step
    note = rows["unstocked"].where(is_stocked | (rows["unstocked"] != ""), "Stocking costs more than the sales it saves.")
    note = note.mask(~is_stocked & (rows["unstocked"] == "") & (chosen["rate"] == 0), "No demand is expected.")
    return rows.assign(
        policy=np.select([~is_stocked, top - point < 1.5 * step], ["none", "base_stock"], "min_max"),
        note=note.where(note != ""),
        reorder_point=point.round(6),
        order_up_to=top.round(6),
        order_quantity=(np.maximum(np.round(usual / pack), least_packs) * pack * is_stocked).round(6),
        economic_order_quantity=(chosen["eoq"] * step).round(4),
        safety_stock=(point - protection).clip(lower=0).round(4),
        protection_demand=protection.round(4),
        daily_demand=(chosen["rate"] * step / period_days).round(6),
        expected_fill_rate=chosen["fill_rate"].round(4),
        expected_cycle_service=chosen["cycle_service"].round(4),
        expected_stock_units=stock.round(4),
        expected_stock_value=(stock * rows["unit_value"].astype(float)).round(4),
    )
