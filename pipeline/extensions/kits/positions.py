"""The tables by which the daily job sees kits."""

from __future__ import annotations

from pipeline.schema.artifacts.kits import KIT_PARTS, KIT_SHARES
from pipeline.storage import sql
from pipeline.storage.alerts import Alerts
from pipeline.storage.basis import table_of
from pipeline.storage.run_folder import RunFolder

NO_SHARES = "SELECT 0 AS series_id, 0 AS kit_id, '' AS kit, 1.0 AS quantity, 0.0 AS share LIMIT 0"


def open_kits(db: sql.Connection, basis: RunFolder, alerts: Alerts) -> None:
    """Make `kit_parts` as they are today, and `kit_shares` as the monthly run found them."""
    sql.materialize(db, "extensions/kits/kit_parts")
    is_stored = basis.has(KIT_PARTS)  # a run of release 0.1.0 has none
    db.execute(f"CREATE TEMP VIEW kit_shares AS {f'FROM {table_of(basis, KIT_SHARES)}' if is_stored else NO_SHARES}")
    planned = set(basis.read(KIT_PARTS).itertuples(index=False, name=None)) if is_stored else set()
    if changed := sorted({kit for kit, *_ in planned ^ set(db.execute("FROM kit_parts").fetchall())}):
        message = (
            f"{len(changed):,} kit(s), such as {changed[0]!r}, have changed since the policies were set, and the "
            "components' forecasts still follow the old ones. Apply the new ones with `replenish run`."
        )
        alerts.add("changed_kits", "warning", message)
