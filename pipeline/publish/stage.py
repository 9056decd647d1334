"""Publishes the declared tables that a run wrote. Other dates, and other commands' rows, stay as they are."""

from __future__ import annotations

from pathlib import Path

from pipeline.errors import InputError
from pipeline.publish import database, history, swap
from pipeline.publish.record import write_record
from pipeline.publish.report.build import write_report
from pipeline.schema.artifacts.run import Basis, DryRun
from pipeline.schema.settings import Settings
from pipeline.schema.tables import PUBLISHED
from pipeline.storage import sql
from pipeline.storage.published import Entry, Publication
from pipeline.storage.run_folder import RunFolder


def finish(run: RunFolder) -> None:
    with swap.locked(run.project) as before, sql.connect(spill_in=run.path) as db:
        require_standing(run, before)
        write_record(db, run)
        tables = tuple(name for name, table in PUBLISHED.items() if run.parts(table))
        entry = Entry(run.as_of, run.command, run.run_id, tables, run.load(Basis).run_id if run.has(Basis) else None)
        kept = [old for old in before.entries if not entry.replaces(old)] if before else []
        entry, *kept = history.without_outdated([entry, *kept])

        folder = swap.new_folder(run.project, before)
        history.write_run(db, run, entry, folder)
        if before:
            history.carry_over(before, kept, folder)
        previous, withdrawn = (before.name, before.withdrawn) if before else (None, {})
        publication = Publication(folder, folder.name, previous, tuple(sorted([*kept, entry])), withdrawn)
        complete(db, run.project, publication, before, run.settings)


def complete(
    db: sql.Connection, project: Path, publication: Publication, before: Publication | None, settings: Settings
) -> None:
    """Build the rest from the publication's history files, and make it current. The caller holds the lock."""
    database.build(db, publication, before, settings.publish.history_months)
    write_report(publication, settings.report.currency)
    swap.swap_in(project, publication)


def require_standing(run: RunFolder, publication: Publication | None) -> None:
    """A run that was under way, or held back, must not undo what people have done to the publication since."""
    recorded, withdrawn = (publication.recorded, publication.withdrawn) if publication else ({}, {})
    if run.run_id in withdrawn:
        raise InputError(f"{run.run_id} was withdrawn. To publish {run.as_of} again, start a new run.")
    if run.has(Basis) and (basis := run.load(Basis).run_id) not in recorded:
        fate = "withdrawn" if basis in withdrawn else "rolled back"
        raise InputError(f"These orders rest on the run {basis}, which was {fate}. Use `replenish orders`.")
    if run.has(DryRun) and run.run_id not in recorded:
        plan = publication.plans[-1].run_id if publication and publication.plans else None
        if plan != run.load(DryRun).compared_with:
            raise InputError(
                f"The dry run {run.run_id} is outdated: the published policies have changed since it was compared "
                f"with them. Start again with `replenish run --dry-run --as-of {run.as_of}`."
            )
