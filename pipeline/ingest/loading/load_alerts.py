"""Alerts about files. They describe what is held, not what this load did, so a repeated run repeats them."""

from __future__ import annotations

from pipeline.ingest.loading.load_log import Delivery, Load, has_same_settings, latest_by_origin
from pipeline.storage.alerts import Alerts

IF_WRONG = "If they are wrong, `replenish loads` lists the loads, and `replenish unload` undoes one."


def copy_skipped(alerts: Alerts, copy: str, original: str) -> None:
    message = f"{copy} is byte for byte what {original} delivered, so it was skipped. Remove one of them."
    alerts.add("duplicate_file", "warning", message)


def unloaded_skipped(alerts: Alerts, origin: str, load: Load) -> None:
    message = (
        f"{origin} still has what load {load.load_id} brought, which was unloaded, so it was skipped. "
        f"Deliver the right export, or use `replenish reload {load.load_id}` if this one is right after all."
    )
    alerts.add("unloaded_file", "warning", message)


def describe_history(alerts: Alerts, source: str, deliveries: list[Delivery], present: set[str], reading: str) -> None:
    held = [each for each in deliveries if each.rows_held]
    if gone := [each for each in held if each.origin not in present]:
        message = f"{_rows(gone)} are kept, though the path of {source} no longer finds them. {IF_WRONG}"
        alerts.add("file_gone", "info" if present else "warning", message)
    if stale := [each for each in held if not has_same_settings(each.reading, reading)]:
        message = f"{_rows(stale)} were read with earlier settings, and no file holds them now. {IF_WRONG}"
        alerts.add("earlier_settings", "warning", message)
    for origin, latest in sorted(latest_by_origin(deliveries).items()):
        if origin not in present:
            continue
        if not latest.rows_given:
            alerts.add("empty_file", "warning", f"{origin} has no rows, so it changed nothing. Check the export.")
        if latest.dates_emptied and source != "promotions":
            message = (
                f"{origin} now covers {latest.first_date} to {latest.last_date}, but has no rows for "
                f"{latest.dates_emptied:,} of the dates that it gave before. Their rows were removed. "
                f"If that is a mistake, deliver it again with those dates, or use `replenish unload {latest.load_id}`."
            )
            alerts.add("dates_emptied", "warning", message)
        if latest.rows_outside:
            found = f"covers {latest.first_date} to {latest.last_date}, and has rows outside those dates"
            if latest.rows_outside == latest.rows_given:
                found = f"has only a few rows for {latest.first_date} to {latest.last_date}"
            message = (
                f"{origin} {found} ({latest.rows_outside:,}). "
                "They were loaded, and the history between was kept. Check their dates."
            )
            # An export of recent orders often adds the older ones that are still open.
            alerts.add("rows_outside_span", "info" if source == "purchase_orders" else "warning", message)
        if latest.rows_after:
            message = (
                f"{origin} now ends on {latest.last_date}, earlier than it did. "
                f"The later rows that it gave before ({latest.rows_after:,}) are kept. {IF_WRONG}"
            )
            alerts.add("file_ends_earlier", "warning", message)


def _rows(deliveries: list[Delivery]) -> str:
    origins = sorted({each.origin for each in deliveries})
    more = f" and {len(origins) - 3:,} more files" if len(origins) > 3 else ""
    return f"Rows from {', '.join(origins[:3])}{more} ({sum(each.rows_held for each in deliveries):,} in all)"
