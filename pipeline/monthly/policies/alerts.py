"""The alerts that look at all policies together."""

from __future__ import annotations

from pipeline.schema.artifacts.policies import ServiceRegression
from pipeline.schema.tables.planning import SERVICE_CALIBRATION
from pipeline.storage import sql
from pipeline.storage.alerts import Alerts
from pipeline.storage.run_folder import RunFolder

TOLERATED_SHORTFALL = 1.5  # Conventional: a multiple of the target's own shortfall.
GIVE_COSTS = "Give `unit_cost` and `unit_price`, or `holding_cost` and `shortage_cost`, in items."


def alert_on_policies(run: RunFolder, db: sql.Connection, alerts: Alerts) -> None:
    _missing_costs(run, db, alerts)
    _unused_backorder_costs(db, alerts)
    _long_cover(db, alerts)
    _out_of_reach(run, alerts)
    _standing_orders(db, alerts)
    if run.settings.policy.method == "textbook":
        _departures(run, db, alerts)


def _missing_costs(run: RunFolder, db: sql.Connection, alerts: Alerts) -> None:
    policy = run.settings.policy
    kinds = {str(name): entry.kind for name, entry in policy.by_class.items() if entry.kind}
    if policy.objective != "cost" and "made_to_order" not in kinds.values():
        return
    cells = db.execute(
        "SELECT abc, xyz, count(*), count(*) FILTER (WHERE NOT is_critical) FROM series JOIN classes USING (series_id) "
        "WHERE holding_cost + if(customers_wait, backorder_cost, shortage_cost) IS NULL AND service_target IS NULL "
        "AND first_period IS NOT NULL GROUP BY ALL"
    ).fetchall()
    uncosted = sum(count for _, _, count, _ in cells)
    unjudged = sum(count for abc, xyz, _, count in cells if kinds.get(abc + xyz, kinds.get(abc)) == "made_to_order")
    if policy.objective == "cost" and uncosted:
        aim = "a service level predicted from other items" if run.load(ServiceRegression).fits else None
        alerts.add(
            "no_costs",
            "warning",
            f"{uncosted:,} item-locations have no holding or shortage cost, so they meet "
            f"""{aim or "their class's fill rate"} instead. {GIVE_COSTS}""",
        )
    elif unjudged:
        alerts.add(
            "no_costs",
            "warning",
            f"{unjudged:,} item-locations in a `made_to_order` class have no holding or shortage cost, so they are "
            f"stocked whether or not that pays. {GIVE_COSTS}",
        )


def _unused_backorder_costs(db: sql.Connection, alerts: Alerts) -> None:
    """An item's cost holds for all its locations, so it is unused only if customers wait at none."""
    [(count, sku)] = db.execute(
        "SELECT count(*), min(sku) FROM "
        "(SELECT sku FROM series GROUP BY sku HAVING count(backorder_cost) > 0 AND NOT bool_or(customers_wait))"
    ).fetchall()
    if count:
        message = (
            f"{count:,} item(s), such as {sku!r}, have a `backorder_cost`, which is not used because their unmet "
            'demand is lost. If their customers wait, set `unmet_demand` to "waits" in items or under [policy].'
        )
        alerts.add("backorder_cost_unused", "warning", message)


def _departures(run: RunFolder, db: sql.Connection, alerts: Alerts) -> None:
    rows = sql.arrow(
        db, sql.read_sql("monthly/policies/textbook_departures"), period_days=run.timeline.days
    ).to_pandas()
    message = "A budget or pooled target moved its reorder point, so the textbook formula will not match it."
    alerts.add_each("not_textbook", "warning", rows, message)


def _standing_orders(db: sql.Connection, alerts: Alerts) -> None:
    """With nothing on hand or on order at a review, the standing order and the order-up-to policy are one."""
    [(count, sku)] = db.execute(
        "SELECT count(*), min(sku) FROM policies WHERE policy = 'newsvendor' AND order_up_to > order_quantity"
    ).fetchall()
    if count:
        message = (
            f"For {count:,} newsvendor item-location(s), such as {sku!r}, the promise holds only if `order_quantity` "
            "is bought at every review, as `replenish orders` does. Ordering up to `order_up_to` swings between "
            "large and small orders, and serves less: see `min_max` in `replenish simulate`. Give any other system "
            "a standing order."
        )
        alerts.add("standing_order", "warning", message)


def _long_cover(db: sql.Connection, alerts: Alerts) -> None:
    long_cover = sql.arrow(db, sql.read_sql("monthly/policies/long_cover")).to_pandas()
    messages = (
        f"This policy holds about {row.expected_stock_units:,.0f} units, {row.years:,.1f} years of demand, worth "
        f"{row.expected_stock_value:,.0f}. Consider a lower `service_target`, or buying to order. "
        "If it is not a product, add it to `demand.exclude`."
        for row in long_cover.itertuples()
    )
    alerts.add_each("long_cover", "warning", long_cover, messages)


def _out_of_reach(run: RunFolder, alerts: Alerts) -> None:
    for row in run.read(SERVICE_CALIBRATION).itertuples():
        if run.settings.policy.objective != "cost" and 1 - row.delivered_after > TOLERATED_SHORTFALL * (
            1 - row.promised
        ):
            alerts.add(
                "target_out_of_reach",
                "warning",
                f"Class {', '.join(row.classes)} was promised {row.promised:.1%}, but on the last {row.months} months "
                f"even corrected policies delivered {row.delivered_after:.1%}: demand surged beyond any forecast. "
                "Expect the lower figure, or give notice of large orders as promotions.",
            )
