"""`replenish rollback`, and `replenish publish` with no run: they change what is published, and compute nothing."""

from __future__ import annotations

from pathlib import Path

from pipeline.cli.output import report
from pipeline.cli.status import entry_facts, name_entries, publication_facts, require_project, rollback_effect
from pipeline.errors import InputError, ReplenishError
from pipeline.publish import swap, targets
from pipeline.runner.folders import claimed
from pipeline.schema.artifacts.run import Status
from pipeline.schema.settings import load_settings
from pipeline.storage import published
from pipeline.storage.run_folder import RunFolder


def roll_back(project: Path) -> None:
    project = require_project(project)
    settings = load_settings(project)
    undone, restored = swap.roll_back(project)
    removed, returned = rollback_effect(undone, restored)
    parts = [name_entries(removed), f"the withdrawal of {name_entries(returned)}" if returned else ""]
    text = f"Rolled back: {'; '.join(filter(None, parts)) or 'a repeated publication'}.\n"
    text += f"Published: {name_entries(restored.latest) or 'nothing'}."
    try:
        targets.sync(project, settings)
    except ReplenishError as error:
        raise type(error)(f"The files are rolled back, so do not roll back again. {error}") from None
    report(text, publication_facts(restored) | {"undone": entry_facts(removed), "restored": entry_facts(returned)})


def complete_targets(project: Path) -> None:
    project = require_project(project)
    settings, publication = load_settings(project), published.current(project)
    if publication is None:
        raise InputError("Nothing is published. Start with `replenish run`, or name a dry run or a blocked run.")
    targets.sync(project, settings)
    for entry in publication.entries:
        _mark_complete(RunFolder(entry.run_folder(project)))
    report(f"Every target holds: {name_entries(publication.latest) or 'nothing'}.", publication_facts(publication))


def _mark_complete(run: RunFolder) -> None:
    if run.has(Status):
        with claimed(run.path) as is_idle:
            status = run.load(Status)
            if is_idle and status.status != "published" and "validate" in status.seconds:
                run.save(Status("published", None, status.seconds))
