"""Stage: decide each shard's lines, and raise the alerts that go with them."""

from __future__ import annotations

from functools import lru_cache

import pandas as pd

from pipeline.orders import buying, findings
from pipeline.orders.decide import decide, outlook_of
from pipeline.orders.inputs import read_open_orders, read_rows, shelves_of, transit_of
from pipeline.orders.ladders import Ladders, ladders_of
from pipeline.orders.lateness import arrivals, late_orders
from pipeline.orders.perishable import with_ages
from pipeline.orders.reasons import reasons
from pipeline.orders.screen import is_settled
from pipeline.orders.surges import respond, watch_sales
from pipeline.simulate.scenarios import LANES, Library
from pipeline.storage.alerts import Alerts
from pipeline.storage.basis import basis_of, table_of
from pipeline.storage.run_folder import RunFolder
from pipeline.storage.scenarios import load_library, load_recipes


def process(run: RunFolder, shard: str) -> None:
    basis, alerts = basis_of(run), Alerts()
    rows = read_rows(run, basis, shard, alerts)
    run.write("tops", rows[["series_id", "order_up_to"]], shard)
    findings.doubtful_positions(alerts, rows, run.as_of)
    rows, recipes = watch_sales(run, shard, rows, _library(basis), load_recipes(basis, shard), alerts)
    rows = rows[rows["is_stocked"] & rows["on_hand"].notna() & ~rows["is_blind"]]

    timeline, orders = basis.timeline, read_open_orders(run, shard, rows)
    elapsed = timeline.index(run.as_of) - timeline.length
    outlook = outlook_of(_library(basis), recipes, elapsed, timeline.days, LANES[timeline.period])
    shelves, transit = shelves_of(basis, shard, rows), transit_of(run, orders, rows, timeline.days)
    arrival = arrivals(shelves, transit, timeline.days)
    is_skipped = is_settled(rows, outlook, shelves, transit, arrival, timeline.days)
    decided = decide(outlook, shelves, transit, arrival, is_skipped)._asdict()
    late = late_orders(shelves, transit, orders, arrival, decided.pop("demand_until"))
    step = rows["step"].to_numpy(float)
    rows = rows.assign(stockout_chance=decided.pop("stockout_chance"))
    rows = rows.assign(**{name: (steps * step).round(6) for name, steps in decided.items()})
    rows = with_ages(run, shard, rows, shelves, transit, alerts)
    is_overruled = (rows["is_overridden"] | rows["is_fixed"]) & (rows["quantity"] != rows["rule_quantity"])
    rows = rows.assign(quantity=rows["quantity"].mask(is_overruled, rows["rule_quantity"]))
    if "age_note" in rows:  # it may argue for the quantity that was overruled
        rows = rows.assign(age_note=rows["age_note"].mask(is_overruled, ""))

    rows = respond(run, shard, rows, _library(basis), recipes)
    findings.shortages(alerts, rows, late)
    alerts.write(run, f"orders-{shard}")

    # Up to here `quantity` is what is wanted. What is bought may be less.
    is_wanted = (rows["quantity"] != 0).to_numpy()  # anything negative or not a number stays, for validation to find
    wanted, caps = _lines(run, rows[is_wanted]), run.settings.budget.spend
    if caps.is_set:
        ladders = ladders_of(rows, buying.is_capped(rows, caps), outlook, shelves, transit, timeline.days)
        buying.offer(run, shard, wanted, Ladders._make(each[is_wanted] for each in ladders))
    else:
        buying.buy_all(run, shard, wanted)


@lru_cache(maxsize=1)
def _library(basis: RunFolder) -> Library:
    """Read once in each process: a published run never changes."""
    return load_library(basis)


def _lines(run: RunFolder, lines: pd.DataFrame) -> pd.DataFrame:
    return lines.assign(
        value=(lines["quantity"] * lines["unit_value"]).round(4),
        expected_date=pd.Timestamp(run.as_of) + pd.to_timedelta(lines["p50_days"].round(), unit="D"),
        reason=reasons(lines),
    )


def finish(run: RunFolder) -> None:
    alerts = Alerts()
    for part in run.parts("order_cuts"):  # an earlier try may have had other shards
        part.unlink()
    with run.connect() as db:
        db.execute(f"CREATE VIEW policies AS FROM {table_of(basis_of(run), 'policies')}")
        findings.excess(alerts, db)
        if run.settings.budget.spend.is_set:
            known = {
                scope: {name for (name,) in db.execute(f"SELECT DISTINCT {scope} FROM policies").fetchall()}
                for scope in ("location", "category")
            }
            buying.buy_within_caps(run, known, alerts)
        else:
            for table in ("spend_caps", "order_cuts"):
                run.write(table, pd.DataFrame())
    alerts.write(run, "orders")
