"""Writes report.html: a publication's, or a blocked run's."""

from __future__ import annotations

import logging
from datetime import date
from pathlib import Path
from typing import Any

from pipeline.publish.report.items import choose_items, item_data
from pipeline.publish.report.page import HERE, render_page
from pipeline.publish.report.reading import Reader, fetch, reading
from pipeline.publish.report.sections import headline, sections
from pipeline.schema.tables.alerts import CHECKS
from pipeline.storage import published, sql
from pipeline.storage.files import replacing
from pipeline.storage.published import DATA_DOCS, REPORT, Publication
from pipeline.storage.run_folder import RunFolder

log = logging.getLogger(__name__)

TEMPLATES = HERE / "templates"
SCRIPTS = [HERE / "static" / f"{name}.js" for name in ("plot", "overview", "item_charts", "item", "table")]
STYLES = [HERE / "static" / "report.css"]
CHARTED = ("service_curve", "lost_months", "forecast_accuracy", "suppliers")


def write_report(publication: Publication, currency: str) -> None:
    """A fault in the page must not hold back checked tables, so a page that says so takes its place.

    A full disk fails the write, and with it the publication.
    """
    if not publication.entries:
        (publication.folder / REPORT).write_text(render_page(TEMPLATES / "empty.html"), encoding="utf-8")
        return
    judged = [entry for entry in publication.latest if (publication.folder / entry.data_docs).exists()]
    try:
        with reading(publication) as reader:
            page = _render(reader, currency, {entry.command: entry.data_docs.as_posix() for entry in judged})
    except Exception as error:
        fault = f"{type(error).__name__}: {error}"[:1000]
        log.warning("The tables are sound, but the report could not be made from them. %s", fault)
        page = render_page(TEMPLATES / "failed.html", entries=publication.latest, fault=fault)
    (publication.folder / REPORT).write_text(page, encoding="utf-8")


def _render(reader: Reader, currency: str, data_docs: dict[str, str]) -> str:
    context = headline(reader) | {"data_docs": data_docs}
    choose_items(reader)
    context |= sections(reader)
    items = item_data(reader)
    runs = context["runs"]
    data: dict[str, Any] = {name: [vars(row) for row in context[name]] for name in CHARTED}
    data |= {name: context[name] for name in ("as_of", "by_value", "period", "year_start")}
    data |= {
        "items": items,
        "has_locations": context["totals"].locations > 1,
        "earlier_as_of": reader.earlier_as_of,
        "orders_as_of": runs["orders"].as_of if "orders" in runs else None,
        "published_at": max(run.finished_at or run.started_at for run in runs.values()),
    }
    context |= {"listed": len(items["rows"]), "charted": len(items["charts"])}
    return render_page(TEMPLATES / "report.html", data, scripts=SCRIPTS, styles=STYLES, currency=currency, **context)


def write_blocked_report(run: RunFolder, message: str) -> Path:
    """Such a run has published nothing, so this page alone reads a run folder."""
    with sql.scratch() as db:
        checks = fetch(db.execute(f"FROM {published.rows(run.parts(CHECKS), CHECKS.columns)} ORDER BY subject, name"))
    publication = published.current(run.project)
    standing: dict[str, date] = {entry.command: entry.as_of for entry in publication.latest} if publication else {}
    page = render_page(
        TEMPLATES / "blocked.html",
        styles=STYLES,
        run=run,
        command=run.command,
        message=message,
        checks=checks,
        standing=standing,
        data_docs={run.command: DATA_DOCS} if (run.path / DATA_DOCS).exists() else {},
    )
    with replacing(run.path / REPORT) as scratch:
        scratch.write_text(page, encoding="utf-8")
    return run.path / REPORT
