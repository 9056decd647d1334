"""Copies the signals that were known on the as-of date into the run folder."""

from __future__ import annotations

from datetime import timedelta

from pipeline.formatting import listed
from pipeline.schema.artifacts.effects import SIGNAL_VALUES
from pipeline.storage import sql
from pipeline.storage.alerts import Alerts
from pipeline.storage.files import replacing
from pipeline.storage.run_folder import RunFolder

# Conventional: a run looks back on its date if the next two months hold this share of the sales lines of the last two.
# That is more than the morning's own sales, or a few misdated ones.
HINDSIGHT_DAYS, HINDSIGHT_SHARE = 62, 0.03


def copy_signals(db: sql.Connection, run: RunFolder) -> None:
    """Later values are plans or forecasts only if they cannot be outcomes, or the settings vouch for them."""
    planned, alerts = list(run.settings.signals.planned), Alerts()
    if run.settings.sources.signals is None and not planned:
        return
    last_dates = dict(db.execute("SELECT name, max(date) FROM signals GROUP BY name ORDER BY name").fetchall())
    if unknown := [repr(name) for name in planned if name not in last_dates]:
        message = f"`signals.planned` names {listed(unknown)}, which the signals source lacks. Check the spelling."
        alerts.add("signal_unmatched", "warning", message)
    reach = timedelta(HINDSIGHT_DAYS)
    query = "SELECT count(*) FILTER (date < $1), count(*) FILTER (date >= $1) FROM sales WHERE date BETWEEN $2 AND $3"
    [(earlier, later)] = db.execute(query, [run.as_of, run.as_of - reach, run.as_of + reach]).fetchall()
    is_hindsight = run.command == "backtest" or later > HINDSIGHT_SHARE * earlier
    hidden = [repr(name) for name, last in last_dates.items() if last >= run.as_of and name not in planned]
    if is_hindsight and hidden and run.command != "backtest":
        message = (
            f"Sales go on after {run.as_of}, so the values of {listed(hidden)} from that day on may be outcomes, and "
            "were not used. If they were fixed ahead, as prices are, name them in `signals.planned`."
        )
        alerts.add("signal_future_hidden", "info", message)
    parameters = {"as_of": run.as_of, "is_hindsight": is_hindsight, "planned": planned}
    with replacing(run.part(SIGNAL_VALUES)) as path:
        query = sql.read_sql("extensions/signals/signal_values")
        db.execute(f"COPY ({query}) TO {sql.literal(path)} (FORMAT parquet)", parameters)
    alerts.write(run, "snapshot-signals")
