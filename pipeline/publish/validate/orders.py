"""Stage: check the purchase list and the transfers against their declarations, the policies and the last run."""

from __future__ import annotations

import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.extensions.suppliers.calendars import Calendars
from pipeline.publish.validate import counts, declared, gx, gx_preload, jumps, sales_jumps, stock_jumps, verdict
from pipeline.publish.validate.counts import Count
from pipeline.schema.artifacts.commitments import BOOKINGS
from pipeline.schema.artifacts.declaration import RunTable
from pipeline.schema.artifacts.orders import ORDER_LEVELS, POSITIONS
from pipeline.schema.tables import Table
from pipeline.schema.tables.alerts import ALERTS
from pipeline.schema.tables.commitments import PROMISE_DATES
from pipeline.schema.tables.inputs import LANES
from pipeline.schema.tables.learned import LEARNED_ORDERS
from pipeline.schema.tables.orders import ORDER_CUTS, ORDERS, SPEND_CAPS
from pipeline.schema.tables.planning import POLICIES
from pipeline.schema.tables.purchase_plan import EXCESS_STOCK, PLANNED_SPEND, PURCHASE_PLAN
from pipeline.schema.tables.suppliers import SUPPLIER_ORDERS, WAITING_ORDERS
from pipeline.schema.tables.surges import SURGES
from pipeline.schema.tables.transfers import LANE_USE, TRANSFERS
from pipeline.storage import sql
from pipeline.storage.alerts import Alerts
from pipeline.storage.basis import basis_of, table_of
from pipeline.storage.network import read_tree
from pipeline.storage.run_folder import WHOLE, RunFolder
from pipeline.storage.suppliers import has_suppliers, terms_of

LEVELS = ["reorder_point", "order_up_to", "model_order_up_to"]
POLICY_COLUMNS = ["sku", "location", "policy", "min_order", "pack_size", "is_overridden", *LEVELS]


def prepare(run: RunFolder) -> None:
    verdict.begin(run)


def process(run: RunFolder, shard: str) -> None:
    with sql.scratch(threads=1) as db:
        basis = basis_of(run)
        tables = [each for each in _sharded(run) if each in (ORDERS, TRANSFERS) or run.has(each, shard)]
        found = [counts.open_table(db, table, [run.part(table, shard)]) for table in tables]
        if counts.is_readable(found):
            _register(db, run, POSITIONS, shard)
            _register(db, run, BOOKINGS, shard)
            _register(db, basis, POLICIES, shard, POLICY_COLUMNS)
            found += _broken(db, ORDERS.name, "publish/validate/checks", as_of=run.as_of)
            if run.settings.purchase_plan.weeks:
                found.append(counts.open_table(db, PURCHASE_PLAN, [run.part(PURCHASE_PLAN, shard)]))
                found += [] if found[-1].broken else _broken(db, PURCHASE_PLAN.name, "publish/validate/plan_checks")
            if LEARNED_ORDERS in tables:
                _register(db, run, LEARNED_ORDERS, shard)
                db.register("learn", pa.table({"max_change": [run.settings.learn.max_change]}))
                found += _broken(db, LEARNED_ORDERS.name, "publish/validate/learned_checks")
            if TRANSFERS in tables:
                _register(db, run, ORDER_LEVELS, shard)
                _register(db, run, LANES)
                # The network that the policies were set for, which is the one that the list follows.
                parents = read_tree(basis).parents
                links = {"location": list(parents), "source": list(parents.values())}
                db.register("network", pa.table({name: pa.array(each, pa.string()) for name, each in links.items()}))
                found += _broken(db, TRANSFERS.name, "publish/validate/transfer_checks")
    sales_jumps.summarise_recent(run, shard)
    counts.write(run, found + declared.judge_if_large(run, tables, shard, found), shard)


def meanwhile() -> None:
    if not gx_preload.is_ready():
        gx.load()


def finish(run: RunFolder) -> None:
    alerts, checks = Alerts(), []
    alerts.write(run, "validate")  # an earlier try's alerts are not this one's input
    is_capped, is_moving = run.settings.budget.spend.is_set, _has_transfers(run)
    sharded, whole = (
        _sharded(run),
        [ALERTS, SUPPLIER_ORDERS, WAITING_ORDERS, *[SPEND_CAPS, ORDER_CUTS] * is_capped, *[LANE_USE] * is_moving],
    )
    whole += [PLANNED_SPEND] * (run.settings.purchase_plan.weeks > 0)
    whole += [PROMISE_DATES] * (run.settings.sources.customer_orders is not None)
    found = declared.judge_run(run, sharded, whole)
    if not any(count.broken for count in found):  # a broken list cannot be summed
        if is_capped:
            found.append(_exceeded_caps(run))
        if has_suppliers(run):
            found.append(_refused_orders(run))
        if is_moving:
            found.append(_overloaded_lanes(run))
        with run.connect() as db:
            checks += sales_jumps.check_recent(run, db, alerts) + stock_jumps.check_stock(run, alerts)
            checks += jumps.check_order_list(run, db, alerts)
    alerts.write(run, "validate")
    verdict.conclude(run, checks, found, sharded + whole)


def _sharded(run: RunFolder) -> list[Table]:
    optional = (each for each in (LEARNED_ORDERS, SURGES, EXCESS_STOCK) if run.parts(each))
    return [ORDERS, *[TRANSFERS] * _has_transfers(run), *optional]


def _has_transfers(run: RunFolder) -> bool:
    return bool(read_tree(basis_of(run))) or (run.has(LANES) and len(run.read(LANES)) > 0)


def _register(
    db: sql.Connection, folder: RunFolder, table: Table | RunTable, part: str = WHOLE, columns: list[str] | None = None
) -> None:
    with pq.ParquetFile(folder.part(table, part)) as file:
        db.register(table.name, file.read(columns, use_threads=False))


def _broken(db: sql.Connection, subject: str, query: str, **parameters: object) -> list[Count]:
    """`query` gives a `label`, and a column for each row constraint."""
    rows = sql.arrow(db, sql.read_sql(query), **parameters)
    found = {name: rows["label"].filter(rows[name]).to_pylist() for name in rows.column_names[1:]}
    return [Count(subject, name, len(labels), min(labels, default=None)) for name, labels in found.items()]


def _overloaded_lanes(run: RunFolder) -> Count:
    with run.connect() as db:
        over = [label for (label,) in sql.execute(db, "publish/validate/lane_checks").fetchall()]
    return Count(TRANSFERS.name, "no lane carries more than its capacity", len(over), min(over, default=None))


def _refused_orders(run: RunFolder) -> Count:
    """From the lines and the terms, not from `supplier_orders`."""
    with run.connect() as db:
        orders = db.execute("SELECT supplier, location, sum(value) AS value FROM orders GROUP BY ALL").df()
    is_small = orders["value"] < terms_of(run, orders)["min_order_value"] - 0.01
    refused = orders[is_small | (Calendars.of(run, orders).first_open(0) > 0)]
    labels = [f"supplier {each.supplier}, location {each.location}" for each in refused.itertuples()]
    return Count(ORDERS.name, "no supplier would refuse its order", len(labels), min(labels, default=None))


def _exceeded_caps(run: RunFolder) -> Count:
    """From the list and the settings, not from what the allocation says of itself."""
    caps = run.settings.budget.spend
    limits = {"total": {} if caps.total is None else {"all": caps.total}}
    limits |= {"location": caps.locations, "category": caps.categories}
    with run.connect() as db:
        db.execute(f"CREATE VIEW policies AS FROM {table_of(basis_of(run), POLICIES)}")
        over = [
            f"{scope} {name}, {spend:,.2f} against {limits[scope][name]:,.2f}"
            for scope, name, spend in sql.execute(db, "publish/validate/spend").fetchall()
            if name in limits[scope] and spend > limits[scope][name] * (1 + 1e-9) + 1e-3
        ]
    return Count(ORDERS.name, "no cap on spend is exceeded", len(over), min(over, default=None))
