"""Stage: decide each shard's lines, and raise the alerts that go with them."""

from __future__ import annotations

import pandas as pd

from pipeline.orders import findings
from pipeline.orders.decide import decide
from pipeline.orders.inputs import read_open_orders, read_rows, shelves_of, transit_of
from pipeline.orders.lateness import late_orders
from pipeline.orders.perishable import with_ages
from pipeline.orders.reasons import reasons
from pipeline.simulate.scenarios import LANES
from pipeline.storage.alerts import Alerts
from pipeline.storage.basis import basis_of, table_of
from pipeline.storage.run_folder import RunFolder
from pipeline.storage.scenarios import load_library, load_recipes


def process(run: RunFolder, shard: str) -> None:
    basis, alerts = basis_of(run), Alerts()
    rows = read_rows(run, basis, shard, alerts)
    run.write("tops", rows[["series_id", "order_up_to"]], shard)
    findings.doubtful_positions(alerts, rows, run.as_of)
    rows = rows[rows["is_stocked"] & rows["on_hand"].notna() & ~rows["is_blind"]]

    timeline, orders = basis.timeline, read_open_orders(run, shard, rows)
    elapsed = timeline.index(run.as_of) - timeline.length
    scenarios = load_library(basis), load_recipes(basis, shard)
    shelves, transit = shelves_of(basis, shard, rows), transit_of(run, orders, rows, timeline.days)
    decided = decide(*scenarios, shelves, transit, elapsed, timeline.days, LANES[timeline.period])._asdict()
    step = rows["step"].to_numpy(float)
    rows = rows.assign(stockout_chance=decided.pop("stockout_chance"))
    rows = rows.assign(**{name: (steps * step).round(6) for name, steps in decided.items()})
    rows = with_ages(run, shard, rows, shelves, transit, alerts)
    rows = rows.assign(quantity=rows["quantity"].mask(rows["is_overridden"], rows["rule_quantity"]))

    findings.shortages(alerts, rows, late_orders(*scenarios, shelves, transit, orders, elapsed, timeline.days))
    alerts.write(run, f"orders-{shard}")
    run.write("orders", _lines(run, rows), shard)


def _lines(run: RunFolder, rows: pd.DataFrame) -> pd.DataFrame:
    lines = rows[rows["quantity"] != 0]  # anything negative or not a number stays, for validation to find
    return lines.assign(
        value=(lines["quantity"] * lines["unit_value"]).round(4),
        expected_date=pd.Timestamp(run.as_of) + pd.to_timedelta(lines["p50_days"].round(), unit="D"),
        reason=reasons(lines),
    )


def finish(run: RunFolder) -> None:
    alerts = Alerts()
    with run.connect() as db:
        db.execute(f"CREATE VIEW policies AS FROM {table_of(basis_of(run), 'policies')}")
        findings.excess(alerts, db)
    alerts.write(run, "orders")
