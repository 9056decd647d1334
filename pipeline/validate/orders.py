"""Stage: check the purchase list against its declaration, the policies and the positions."""

from __future__ import annotations

import pandas as pd

from pipeline.errors import BlockedError
from pipeline.storage import sql
from pipeline.storage.basis import basis_of
from pipeline.storage.run_folder import RunFolder
from pipeline.tables.findings import ALERTS
from pipeline.tables.orders import ORDERS
from pipeline.validate import suites
from pipeline.validate.profile import READABLE, Count, profile
from pipeline.validate.stage import explain_block


def process(run: RunFolder, shard: str) -> None:
    with sql.connect(threads=1) as db:
        counts = profile(db, ORDERS, [run.part("orders", shard)])
        if not any(count.broken for count in counts if count.name == READABLE):
            db.register("positions", run.read("positions", shard))
            db.register("policies", basis_of(run).read("policies", shard))
            lines = sql.execute(db, "orders/checks").df().set_index("label").fillna(False).astype(bool)
            counts += [
                Count(ORDERS.name, str(name), int(is_broken.sum()), min(lines.index[is_broken], default=None))
                for name, is_broken in lines.items()
            ]
    run.write("profiles", pd.DataFrame(counts).astype({"example": "str"}), shard)


def finish(run: RunFolder) -> None:
    with sql.connect() as db:
        # Named apart from the monthly run's, beside which they are published.
        counts = [count._replace(subject="order alerts") for count in profile(db, ALERTS, run.parts("alerts"))]
    shards = [run.read("profiles", shard) for shard in run.shards]
    checks = suites.judge(pd.concat([*shards, pd.DataFrame(counts)], ignore_index=True))
    run.write("checks", pd.DataFrame(checks))
    if failed := [check for check in checks if not check.is_passed]:
        raise BlockedError(explain_block(run, failed))
