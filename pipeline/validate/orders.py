"""Stage: check the purchase list against its declaration, the policies and the positions."""

from __future__ import annotations

import pandas as pd
import pyarrow.parquet as pq

from pipeline.errors import BlockedError
from pipeline.storage import sql
from pipeline.storage.basis import basis_of, table_of
from pipeline.storage.run_folder import RunFolder
from pipeline.tables.findings import ALERTS
from pipeline.tables.orders import ORDER_CUTS, ORDERS, SPEND_CAPS
from pipeline.validate import suites
from pipeline.validate.profile import READABLE, Count, profile
from pipeline.validate.stage import explain_block

POLICY_COLUMNS = ["sku", "location", "policy", "min_order", "pack_size", "is_overridden", "model_order_up_to"]


def process(run: RunFolder, shard: str) -> None:
    with sql.connect(threads=1) as db:
        counts = profile(db, ORDERS, [run.part("orders", shard)])
        if not any(count.broken for count in counts if count.name == READABLE):
            for folder, table, columns in ((run, "positions", None), (basis_of(run), "policies", POLICY_COLUMNS)):
                with pq.ParquetFile(folder.part(table, shard)) as file:
                    db.register(table, file.read(columns, use_threads=False))
            lines = sql.arrow(db, sql.read_sql("orders/checks"))
            for name in lines.column_names[1:]:
                labels = lines["label"].filter(lines[name]).to_pylist()
                counts.append(Count(ORDERS.name, name, len(labels), min(labels, default=None)))
    run.write("profiles", pd.DataFrame(counts).astype({"example": "str"}), shard)


def meanwhile() -> None:
    suites.load()


def finish(run: RunFolder) -> None:
    with sql.connect() as db:
        # Named apart from the monthly run's, beside which they are published.
        counts = [count._replace(subject="order alerts") for count in profile(db, ALERTS, run.parts("alerts"))]
        if run.settings.budget.spend.is_set:
            counts += [count for each in (SPEND_CAPS, ORDER_CUTS) for count in profile(db, each, run.parts(each.name))]
    shards = [run.read("profiles", shard) for shard in run.shards]
    profiles = pd.concat([*shards, pd.DataFrame(counts)], ignore_index=True)
    if run.settings.budget.spend.is_set and not profiles["broken"].any():  # a broken list cannot be summed
        profiles = pd.concat([profiles, pd.DataFrame([_exceeded_caps(run)])], ignore_index=True)
    checks = suites.judge(profiles)
    run.write("checks", pd.DataFrame(checks))
    if failed := [check for check in checks if not check.is_passed]:
        raise BlockedError(explain_block(run, failed))


def _exceeded_caps(run: RunFolder) -> Count:
    """From the list and the settings, not from what the allocation says of itself."""
    caps = run.settings.budget.spend
    limits = {"total": {} if caps.total is None else {"all": caps.total}}
    limits |= {"location": caps.locations, "category": caps.categories}
    with run.connect() as db:
        db.execute(f"CREATE VIEW policies AS FROM {table_of(basis_of(run), 'policies')}")
        over = [
            f"{scope} {name}, {spend:,.2f} against {limits[scope][name]:,.2f}"
            for scope, name, spend in sql.execute(db, "orders/spend").fetchall()
            if name in limits[scope] and spend > limits[scope][name] * (1 + 1e-9) + 1e-3
        ]
    return Count(ORDERS.name, "no cap on spend is exceeded", len(over), min(over, default=None))
