"""Stage: choose each series' rule, and say what it promises."""

from __future__ import annotations

import numpy as np

from pipeline.periods import MONTH_DAYS
from pipeline.policy.budget import allocate, offer_rules
from pipeline.policy.calibration import calibrate
from pipeline.policy.overrides import apply_overrides, mark_overrides
from pipeline.policy.perishable import apply_shelf_life, with_waste
from pipeline.policy.plan import Plan
from pipeline.policy.rows import policy_rows
from pipeline.policy.search import choose_rules
from pipeline.policy.substitutes import with_substitutes, write_effective_service
from pipeline.policy.terms import terms_of, with_objectives
from pipeline.simulate.scenarios import LANES
from pipeline.storage import sql
from pipeline.storage.alerts import Alerts
from pipeline.storage.leads import lead_periods, review_periods
from pipeline.storage.run_folder import RunFolder
from pipeline.storage.scenarios import load_library, load_recipes

TOLERATED_SHORTFALL = 1.5  # times the target's own


def prepare(run: RunFolder) -> None:
    run.write("service_calibration", calibrate(run))


def process(run: RunFolder, shard: str) -> None:
    timeline = run.timeline
    rows = run.read("series", shard).merge(run.read("classes", shard)).merge(run.read("methods", shard))
    calibration = run.read("service_calibration")
    corrections = {abc: row.correction for row in calibration.itertuples() for abc in row.classes}
    leads = rows[["sku", "location"]].merge(run.read("lead_times", shard), how="left")
    review = review_periods(run, rows)
    rows = with_objectives(with_substitutes(run, shard, rows), run.settings.policy).assign(
        service_correction=rows["abc"].map(corrections).fillna(1.0),
        lead_time_days=leads["mean_days"],
        lead_time_source=leads["source"],
        review_days=review * timeline.days,
    )
    terms = terms_of(rows, timeline.days, review, lead_periods(run, shard))
    scenarios = load_library(run), load_recipes(run, shard)
    life, lanes, alerts = timeline.periods(MONTH_DAYS), LANES[timeline.period], Alerts()
    plan = Plan(rows, terms, *scenarios, life, lanes, timeline.days)
    plan, model = apply_shelf_life(run, plan, choose_rules(*scenarios, terms, life, lanes), alerts)
    plan = plan._replace(rows=mark_overrides(plan.rows, model, alerts))
    chosen = apply_overrides(plan.rows, model, *scenarios, plan.terms, life, lanes)
    alerts.write(run, f"policies-{shard}")
    costs = {"holding_cost": terms.holding_cost, "shortage_cost": chosen.shortage_cost, "order_cost": terms.order_cost}
    run.write_arrays("costs", shard, **costs, is_fixed=np.zeros(len(rows), bool))
    policies = with_waste(policy_rows(plan.rows, chosen, timeline.days), plan, chosen)
    run.write("policies", offer_rules(run, shard, plan, chosen, policies), shard)


def finish(run: RunFolder) -> None:
    alerts = Alerts()
    allocate(run, alerts)
    write_effective_service(run)
    with run.connect() as db:
        run.write("class_summary", sql.arrow(db, sql.read_sql("marts/class_summary")))
        [(uncosted,)] = db.execute(
            "SELECT count(*) FROM series WHERE (holding_cost IS NULL OR shortage_cost IS NULL) "
            "AND service_target IS NULL AND first_period IS NOT NULL"
        ).fetchall()
        long_cover = sql.arrow(db, sql.read_sql("marts/long_cover")).to_pandas()
    if run.settings.policy.objective == "cost" and uncosted:
        alerts.add(
            "no_costs",
            "warning",
            f"{uncosted:,} item-locations have no holding or shortage cost, so they meet their class's fill rate "
            "instead. Give `unit_cost` and `unit_price`, or `holding_cost` and `shortage_cost`, in items.",
        )
    messages = (
        f"This policy holds about {row.expected_stock_units:,.0f} units, {row.years:,.1f} years of demand, worth "
        f"{row.expected_stock_value:,.0f}. Consider a lower `service_target`, or buying to order. "
        "If it is not a product, add it to `demand.exclude`."
        for row in long_cover.itertuples()
    )
    alerts.add_each("long_cover", "warning", long_cover, messages)
    for row in run.read("service_calibration").itertuples():
        if run.settings.policy.objective != "cost" and 1 - row.delivered_after > TOLERATED_SHORTFALL * (
            1 - row.promised
        ):
            alerts.add(
                "target_out_of_reach",
                "warning",
                f"Class {', '.join(row.classes)} asks for {row.promised:.1%}, but on the last {row.months} months "
                f"even corrected policies delivered {row.delivered_after:.1%}: demand surged beyond any forecast. "
                "Expect the lower figure, or give notice of large orders as promotions.",
            )
    alerts.write(run, "policies")
