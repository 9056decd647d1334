"""`replenish explain`."""

from __future__ import annotations

from pathlib import Path

from pipeline.cli.output import report
from pipeline.publish.explain.layout import page
from pipeline.publish.explain.pages import explain
from pipeline.publish.explain.records import find_item
from pipeline.storage import sql


def explain_item(project: Path, sku: str, location: str | None) -> None:
    with sql.scratch() as db:
        heading, sections, facts = explain(find_item(db, project, sku, location))
    report(page(heading, sections), facts)
