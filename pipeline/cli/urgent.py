"""`replenish urgent`: the published alerts that a notifier should hear of."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from pipeline.cli.output import printable
from pipeline.schema.tables.alerts import ALERTS
from pipeline.storage import published, sql

SHOWN = 20  # a message is for a person; the table has the rest


def urgent_alerts(project: Path, command: str, kinds: list[str]) -> dict[str, Any]:
    """Of the command's latest date: errors, and alerts of these kinds. Errors come first, then each kind in turn."""
    publication = published.current(project)
    latest = publication.latest if publication else []
    entries = [entry for entry in latest if entry.command == command and ALERTS.name in entry.tables]
    files = [publication.folder / entry.file(ALERTS.name) for entry in entries] if publication else []
    query = f"""
        SELECT *, count(*) OVER () AS total FROM {published.rows(files, ALERTS.columns)}
        WHERE severity = 'error' OR list_contains($kinds::VARCHAR[], kind)
        ORDER BY severity <> 'error', row_number() OVER (PARTITION BY kind ORDER BY sku, location, message), kind
        LIMIT {SHOWN}
    """
    with sql.scratch() as db:
        alerts = sql.arrow(db, query, kinds=kinds).to_pylist()
    count = max((alert.pop("total") for alert in alerts), default=0)
    lines = [printable(f"{alert['kind']}{_about(alert)}: {alert['message']}", keep="") for alert in alerts]
    more = [f"{count - len(alerts):,} more are in the table `alerts`."] if count > len(alerts) else []
    return {"count": count, "alerts": alerts, "text": "\n".join([*lines, *more])}


def _about(alert: dict[str, Any]) -> str:
    names = " at ".join(filter(None, (alert["sku"], alert["location"])))
    return f" ({names})" if names else ""
