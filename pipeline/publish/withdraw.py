"""Takes a date out of the publication, by making the next publication without it."""

from __future__ import annotations

from datetime import date
from pathlib import Path

from pipeline.errors import InputError
from pipeline.formatting import listed
from pipeline.publish import history, swap
from pipeline.publish.stage import complete
from pipeline.schema.settings import Settings
from pipeline.storage import sql
from pipeline.storage.published import Entry, Publication

NEAREST_SHOWN = 3


def withdraw(project: Path, as_of: date, settings: Settings) -> tuple[list[Entry], Publication]:
    """Returns the entries that went, and the new publication. Order lists go with the policies that they follow."""
    with swap.locked(project) as before, sql.connect() as db:
        if before is None or all(entry.as_of != as_of for entry in before.entries):
            raise InputError(_why_absent(before, as_of))
        # Replaced runs count too: an order list may still follow one.
        run_ids = {run_id for run_id, day in before.recorded.items() if day == as_of.isoformat()}
        gone = [each for each in before.entries if each.as_of == as_of or _rests_on(each, as_of, run_ids, before)]
        kept = [each for each in before.entries if each not in gone]
        withdrawn = dict.fromkeys(sorted(run_ids), as_of.isoformat())
        withdrawn |= {entry.run_id: entry.as_of.isoformat() for entry in gone}

        folder = swap.new_folder(project, before)
        history.carry_over(before, kept, folder, withdrawn)
        publication = Publication(folder, folder.name, before.name, tuple(kept), before.withdrawn | withdrawn)
        complete(db, project, publication, before, settings)
        return gone, publication


def _rests_on(entry: Entry, as_of: date, run_ids: set[str], publication: Publication) -> bool:
    if entry.basis or entry.command != "orders":
        return entry.basis in run_ids
    # Release 0.1.0 did not record a list's basis. It was the latest run up to the list's date, if that had begun.
    followed = max((plan.as_of for plan in publication.plans if plan.as_of <= entry.as_of), default=None)
    return followed == as_of and any(run_id < entry.run_id for run_id in run_ids)


def _why_absent(publication: Publication | None, as_of: date) -> str:
    if publication and as_of.isoformat() in publication.withdrawn.values():
        return f"{as_of} has been withdrawn already. If PostgreSQL or S3 still shows it, use `replenish publish`."
    dates = {entry.as_of for entry in publication.entries} if publication else set()
    nearest = sorted(sorted(dates, key=lambda day: (abs(day - as_of), day))[:NEAREST_SHOWN])
    others = f" The nearest published: {listed([str(day) for day in nearest])}." if nearest else ""
    return f"Nothing is published as of {as_of}, so nothing was changed.{others}"
