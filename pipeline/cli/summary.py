"""The few lines with which a run ends."""

from __future__ import annotations

from collections import Counter
from typing import Any

from pipeline.cli.output import labelled
from pipeline.formatting import percent
from pipeline.schema.artifacts.run import Status
from pipeline.schema.tables.alerts import ALERTS, REJECTS
from pipeline.schema.tables.scorecard import SCORECARD
from pipeline.storage import published, sql
from pipeline.storage.run_folder import RunFolder

KINDS_SHOWN = 3
ALERT_COUNTS = "SELECT severity, kind, count(*) AS n FROM alerts GROUP BY ALL ORDER BY severity, n DESC, kind"
UNMET_TARGETS = "SELECT message FROM alerts WHERE kind = 'target_not_met'"


def run_facts(run: RunFolder) -> dict[str, Any]:
    """What `--json` says of any published run."""
    with run.connect() as db:
        query = "SELECT severity, count(*) FROM alerts GROUP BY ALL"
        alerts = dict(db.execute(query).fetchall()) if run.parts(ALERTS) else {}
    return {
        "command": run.command,
        "run_id": run.run_id,
        "as_of": run.as_of,
        "results": run.project / published.LINK / published.DATABASE,
        "report": run.project / published.LINK / published.REPORT,
        "seconds": run.load(Status).seconds,
        "rejected_rows": _rejected(run),
        "alerts": {severity: alerts.get(severity, 0) for severity in ("error", "warning", "info")},
    }


def _rejected(run: RunFolder) -> int:
    return len(run.read(REJECTS, columns=["source"])) if run.parts(REJECTS) else 0


def plan_facts(run: RunFolder) -> dict[str, Any]:
    with run.connect() as db:
        totals, last_month = _totals(db), _last_month(run, db)
    facts = {name: totals[name] for name in ("policies", "stock_value", "fill_rate", "cycle_service")}
    return run_facts(run) | facts | ({"last_month": last_month} if last_month else {})


def _last_month(run: RunFolder, db: sql.Connection) -> dict[str, Any] | None:
    """The report's own query, so that the two cannot disagree."""
    if not run.parts(SCORECARD):
        return None
    scores = sql.read_sql("publish/report/scores")
    query = f"SELECT month, promised_fill_rate, achieved_fill_rate FROM ({scores}) WHERE abc IS NULL ORDER BY 1 DESC"
    return next(iter(sql.arrow(db, query).to_pylist()), None)


def _totals(db: sql.Connection) -> dict[str, Any]:
    result = sql.execute(db, "publish/summary")
    return dict(zip([column[0] for column in result.description], result.fetchall()[0], strict=True))


def summarize(run: RunFolder, *, with_paths: bool = True) -> str:
    with run.connect() as db:
        totals, last_month = _totals(db), _last_month(run, db)
        alerts = db.execute(ALERT_COUNTS).fetchall() if run.parts(ALERTS) else []
        unmet_targets = [message for (message,) in db.execute(UNMET_TARGETS).fetchall()] if alerts else []
    publication = published.current(run.project)
    dates = [entry.as_of for entry in publication.entries if entry.command == run.command] if publication else []
    lines = {
        "Items": f"{totals['items']:,}"
        + (f" ({totals['policies']:,} item-locations)" if totals["policies"] != totals["items"] else ""),
        "Stock value": _stock_value(totals),
        "Expected service": _service(totals),
        **({"Achieved service": _achieved(last_month)} if last_month else {}),
        **({"Rejected rows": f"{rejected:,}, listed in `rejects`"} if (rejected := _rejected(run)) else {}),
        "Alerts": count_alerts(alerts),
    }
    paths = {
        "Report": f"{run.project / published.LINK / published.REPORT}",
        "Results": f"{run.project / published.LINK / published.DATABASE}",
        "": "Start with the tables `policies` and `alerts`. Parquet copies are beside it.",
    }
    lines |= paths if with_paths else {}
    heading = f"Published as of {run.as_of}."
    if (latest := max(dates, default=run.as_of)) > run.as_of:
        heading = f"Published as of {run.as_of}, to `history` only: `main` holds {latest}."
    return labelled(" ".join([heading, *unmet_targets]), lines)


def _stock_value(totals: dict[str, Any]) -> str:
    if totals["stock_value"] is None:
        return "unknown: the sources give no cost or price"
    left_out = f", leaving out {totals['unvalued']:,} with no cost or price" if totals["unvalued"] else ""
    return f"{totals['stock_value']:,.0f} on average under these policies{left_out}"


def _service(totals: dict[str, Any]) -> str:
    count = totals["left_out_of_service"]
    left_out = f", leaving out {count:,} discontinued, replaced or made to order" if count else ""
    if totals["fill_rate"] is None:
        return f"unknown: no demand is forecast{left_out}"
    basis = "value" if totals["is_by_value"] else "units"
    fill_rate, cycle_service = percent(totals["fill_rate"]), percent(totals["cycle_service"])
    return f"{fill_rate} fill rate, {cycle_service} cycle service, by {basis} of demand{left_out}"


def _achieved(scores: dict[str, Any]) -> str:
    month, promised = f"{scores['month']:%B %Y}", scores["promised_fill_rate"]
    against = "" if promised is None else f", against {percent(promised)} promised"
    if scores["achieved_fill_rate"] is None:
        return f"unknown for {month}: no demand has a stock history"
    return f"{percent(scores['achieved_fill_rate'])} fill rate in {month}{against}; lost demand is estimated"


def count_alerts(rows: list[tuple[str, str, int]]) -> str:
    severities: Counter[str] = Counter()
    for severity, _, count in rows:
        severities[severity] += count
    counts = ", ".join(f"{severities[name]:,} {name}" for name in ("error", "warning", "info") if severities[name])
    pressing = [f"{kind} {count:,}" for severity, kind, count in rows if severity != "info"]
    shown = pressing[:KINDS_SHOWN] + ["..."] * (len(pressing) > KINDS_SHOWN)
    return (counts or "none") + (f" ({', '.join(shown)})" if shown else "")
