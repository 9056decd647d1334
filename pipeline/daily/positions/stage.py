"""Stage: each planned series' stock and open orders on the as-of morning, in the monthly run's shards."""

from __future__ import annotations

import math
from datetime import timedelta
from fnmatch import fnmatchcase
from functools import partial
from operator import attrgetter

from pipeline.daily.positions.freshness import check_order_freshness, check_stock_freshness
from pipeline.extensions.adjustments.matching import alert_on_changes, match_adjustments, write_closures
from pipeline.extensions.commitments import positions as commitments
from pipeline.extensions.kits.positions import open_kits
from pipeline.extensions.overrides.rule import alert_on_unmatched
from pipeline.extensions.perishables.shelf_life import LONGEST_DAYS
from pipeline.extensions.price_breaks.price_list import save_breaks
from pipeline.formatting import exact
from pipeline.schema.artifacts.commitments import BOOKINGS, SUPPLY_TERMS
from pipeline.schema.artifacts.history import SERIES
from pipeline.schema.artifacts.orders import (
    OPEN_ORDERS,
    ORDER_LEVELS,
    POSITIONS,
    RECENT_DAYS,
    RECENT_MARKS,
    RECENT_PROMOTIONS,
    RECENT_SALES,
    SCHEDULED_ORDERS,
)
from pipeline.schema.artifacts.positions import DATED_LOTS, RECEIPTS
from pipeline.schema.artifacts.run import PROFILES, Snapshot
from pipeline.schema.tables import ALERTS, LEAD_TIMES, POLICIES
from pipeline.schema.tables.orders import ORDERS
from pipeline.schema.tables.surges import SURGES
from pipeline.storage import rollup, sql, warehouse
from pipeline.storage.alerts import Alerts
from pipeline.storage.basis import choose_basis, table_of
from pipeline.storage.network import write_network
from pipeline.storage.order_terms import SCHEDULE_TERMS, SMALL_SHARE
from pipeline.storage.run_folder import RunFolder
from pipeline.storage.stale_orders import stale_orders
from pipeline.storage.suppliers import write_suppliers

OLD_RUN_DAYS = 45  # Conventional: a month, and two weeks of grace.
# The settings that take effect only in a monthly run.
PLANNING = (
    *("period", "week_starts", "demand", "classes", "policy", "perishables", "substitution", "network"),
    *("budget.stock_value", "budget.space", "budget.pooled_classes", "surges.forget_past"),
)
# Over all shards at once: a successor may be in another shard, and part deliveries are read by the export's habit.
STEPS = (
    *("daily/positions/order_terms", "daily/positions/order_lines"),
    *("monthly/lead_times/order_days", "daily/positions/prompt_lead_times", "monthly/lead_times/schedules"),
    *("monthly/lead_times/order_totals", "monthly/lead_times/unfilled_orders", "daily/positions/expected_orders"),
    *("monthly/snapshot/series_items", "monthly/snapshot/series_overrides"),
    *("daily/positions/presumed_receipts", "daily/positions/successors", "daily/positions/dispatched_units"),
    *("extensions/kits/kit_series", "extensions/kits/assembled_kits", "extensions/kits/picked_parts"),
    *("daily/positions/on_hand_stock", "daily/positions/listed_lots", "daily/positions/usable_stock"),
    *commitments.STEPS,
    "extensions/kits/kitted_stock",
    "daily/positions/coming_orders",
    *("daily/positions/open_orders", "daily/positions/last_orders", "daily/positions/positions"),
)
# Each artifact, and the SQL table that holds its rows for all shards.
OUTPUTS = (
    *((POSITIONS, "positions"), (OPEN_ORDERS, "open_orders")),
    *((DATED_LOTS, "dated_lots"), (RECEIPTS, "receipts"), (RECENT_PROMOTIONS, "recent_promotions")),
    *((RECENT_MARKS, "recent_marks"), (BOOKINGS, "bookings")),
    (SCHEDULED_ORDERS, "(FROM coming_orders WHERE is_deferred)"),
)


def prepare(run: RunFolder) -> None:
    basis, alerts = choose_basis(run), Alerts()
    # An earlier try may have had other shards.
    run.discard(*(table for table, _ in OUTPUTS), RECENT_SALES, ORDER_LEVELS, SUPPLY_TERMS, SURGES, ORDERS)
    run.discard(ALERTS, PROFILES, where=lambda part: part != "ingest")
    with warehouse.reading(run.project) as db:
        # DuckDB would spare a second scan of the purchase orders by holding all of them.
        db.execute("SET disabled_optimizers = 'common_subplan'")
        fingerprint = warehouse.fingerprint(db)
        _open_basis(db, basis)
        open_kits(db, basis, alerts)
        save_breaks(db, run)
        write_suppliers(db, run)
        write_closures(db, run)
        # As in the monthly run, a parent's sales rows are shipments unless it is said to sell.
        shippers = sorted(write_network(db, run).children.keys() - set(basis.settings.network.also_sell))
        db.execute("CREATE TEMP TABLE shippers AS SELECT unnest(?::VARCHAR[]) AS location", [shippers])
        check_stock_freshness(db, run, basis.timeline, alerts)
        check_order_freshness(db, run, alerts)
        [(first_count,)] = db.execute("SELECT min(counted_date) FROM stock_counts").fetchall()
        parameters = {"as_of": run.as_of, "stale_days": run.settings.validation.stale_days, "first_count": first_count}
        parameters |= SCHEDULE_TERMS | {"small_share": SMALL_SHARE, "never_days": LONGEST_DAYS}
        parameters |= commitments.commitment_terms(run, basis)
        for name in STEPS:
            sql.materialize(db, name, **parameters, applies_overrides=True)
        _summarise_recent_weeks(db, run, basis)
        for shard in basis.shards:
            for table, rows in OUTPUTS:
                run.write(table, sql.arrow(db, f"FROM {rows} WHERE shard = $shard ORDER BY ALL", shard=shard), shard)
            sales = sql.arrow(db, sql.read_sql("daily/positions/recent_sales"), shard=int(shard))
            run.write(RECENT_SALES, sales, shard)
        _alert_on_inputs(db, run, basis, alerts)
        _alert_on_uncounted(db, alerts)
        commitments.alert_on_uncounted_promises(db, parameters, partial(_is_excluded, run), alerts)
    _alert_on_basis(run, basis, alerts)
    alerts.write(run, "positions")
    run.save(Snapshot(basis.shards, fingerprint))


def _open_basis(db: sql.Connection, basis: RunFolder) -> None:
    db.execute(
        "CREATE TEMP TABLE planned AS SELECT parse_filename(filename, true) AS shard, series_id, sku, location, "
        f"supplier, pack_size, min_order, replaced_by FROM {table_of(basis, SERIES)}"
    )
    db.execute("CREATE TEMP VIEW series_keys AS FROM planned")
    db.execute(f"CREATE TEMP VIEW policies AS FROM {table_of(basis, POLICIES)}")
    db.execute(
        "CREATE TEMP VIEW usual_lead_times AS SELECT series_id, p90_days AS usual_days "
        f"FROM planned JOIN {table_of(basis, LEAD_TIMES)} USING (sku, location)"
    )


def _summarise_recent_weeks(db: sql.Connection, run: RunFolder, basis: RunFolder) -> None:
    """Make the tables of the stock's age, and of the sales, promotions and events since the monthly run."""
    [(shelf_life_days,)] = db.execute("SELECT coalesce(max(shelf_life_days), 0) FROM series_items").fetchall()
    parameters = rollup.dates(db, run.as_of) | {
        "as_of": run.as_of,
        "since": max(basis.timeline.date(basis.timeline.length), run.as_of - timedelta(days=RECENT_DAYS)),
        "longest_days": math.ceil(min(shelf_life_days, LONGEST_DAYS)),
        "never_days": LONGEST_DAYS,  # 9999-12-31 is beyond pandas' dates
        "count_free_lines": basis.settings.demand.count_free_lines,
    }
    db.execute("CREATE TEMP VIEW series AS SELECT planned.*, category FROM planned JOIN series_items USING (series_id)")
    match_adjustments(db, basis)
    db.execute(f"CREATE TEMP VIEW marks AS {sql.read_sql('monthly/snapshot/marks')}")
    for name in ("arrivals", "dated_lots", "receipts", "recent_promotions", "recent_marks", "recent_lines"):
        sql.materialize(db, f"daily/positions/{name}", **parameters)
    db.execute("CREATE TEMP VIEW sales_lines AS SELECT *, false AS is_free FROM recent_lines")
    for name in ("returned_series", "netted_days"):
        sql.materialize(db, f"monthly/snapshot/{name}", match_days=RECENT_DAYS)
    sql.materialize(db, "daily/positions/recent_netted_days")


def _alert_on_inputs(db: sql.Connection, run: RunFolder, basis: RunFolder, alerts: Alerts) -> None:
    stale = db.execute("FROM unfilled_orders WHERE is_stale ORDER BY series_id, order_date, quantity").df()
    series = db.execute("SELECT series_id, sku, location FROM planned SEMI JOIN unfilled_orders USING (series_id)").df()
    stale_orders(alerts, stale, series)
    alert_on_unmatched(db, run.as_of, alerts)
    alert_on_changes(db, run, basis, alerts)
    presumed = db.execute("SELECT sku, location, units FROM presumed_receipts ORDER BY ALL").fetchall()
    for sku, location, units in presumed:
        message = f"{units:,.12g} units left the open orders after the last stock count, and count as received."
        alerts.add("presumed_received", "info", f"{message} If they were cancelled, load the stock.", sku, location)

    message = f"New since the run of {basis.as_of}, so it has no reorder point and is not ordered. Use `replenish run`."
    unplanned = sql.execute(db, "daily/positions/unplanned_items", as_of=run.as_of, planned_on=basis.as_of).fetchall()
    for sku, location in unplanned:
        if not _is_excluded(run, sku):
            alerts.add("unplanned_item", "warning", message, sku, location)


def _is_excluded(run: RunFolder, sku: str) -> bool:
    return any(fnmatchcase(sku, pattern.replace("[", "[[]")) for pattern in run.settings.demand.exclude)


def _alert_on_uncounted(db: sql.Connection, alerts: Alerts) -> None:
    """Say what the books show and the position leaves out."""
    query = "SELECT sku, location, on_hand, expired FROM usable_stock JOIN planned USING (series_id) WHERE expired > 0"
    expired = db.execute(f"{query} ORDER BY ALL").df()
    messages = [
        f"Of the {exact(row.on_hand + row.expired)} on hand, {exact(row.expired)} have expired, and do not count as "
        "stock. Write them off, or correct their `expiry_date` in lots."
        for row in expired.itertuples()
    ]
    alerts.add_each("expiring", "warning", expired, messages)

    deferred = db.execute(
        "SELECT sku, location, sum(quantity::DECIMAL(28, 6))::DOUBLE AS units, min(expected_date)::VARCHAR AS due "
        "FROM expected_orders JOIN planned USING (series_id) WHERE is_deferred GROUP BY ALL ORDER BY ALL"
    ).df()
    messages = [
        f"{exact(row.units)} units are scheduled for {row.due} or later, after the days that today's order must "
        "cover, so they do not count as on order yet. If more is needed sooner, a delivery might be brought forward."
        for row in deferred.itertuples()
    ]
    alerts.add_each("scheduled_delivery", "info", deferred, messages)


def _alert_on_basis(run: RunFolder, basis: RunFolder, alerts: Alerts) -> None:
    if (age := (run.as_of - basis.as_of).days) > OLD_RUN_DAYS:
        message = f"The policies and forecasts are from {basis.as_of}, {age} days ago. Renew them with `replenish run`."
        alerts.add("old_policies", "warning", message)
    if changed := [f"`{key}`" for key in PLANNING if attrgetter(key)(run.settings) != attrgetter(key)(basis.settings)]:
        message = f"Changed since the run of {basis.as_of}: {', '.join(changed)}. Apply that with `replenish run`."
        alerts.add("changed_settings", "warning", message)
