"""`replenish withdraw`: takes a date out of every target, and says what is left to do by hand."""

from __future__ import annotations

import json
from collections.abc import Iterator
from datetime import date
from pathlib import Path

from pipeline.cli.next_steps import command
from pipeline.cli.output import labelled, report
from pipeline.cli.status import entry_facts, name_entries, publication_facts, require_project
from pipeline.errors import ReplenishError
from pipeline.publish import targets
from pipeline.publish.export.folder import INDEX
from pipeline.publish.export.project import FOLDER
from pipeline.publish.withdraw import withdraw
from pipeline.schema.settings import load_settings
from pipeline.storage.published import Entry, Publication


def withdraw_date(project: Path, as_of: date) -> None:
    project = require_project(project)
    settings = load_settings(project)
    gone, publication = withdraw(project, as_of, settings)
    warnings = [*_on_what_is_current(project, gone, publication), *_on_exports(project, publication)]
    try:
        targets.sync(project, settings)
    except ReplenishError as error:
        raise type(error)("\n".join([f"{as_of} is withdrawn from the files. {error}", *warnings])) from None
    lines = {"Taken out": name_entries(entry for entry in gone if entry.as_of == as_of)}
    if followers := [entry for entry in gone if entry.as_of != as_of]:
        lines["With it"] = f"{name_entries(followers)}, which followed its policies"
    lines |= {"Published": name_entries(publication.latest) or "nothing", "To undo this": command(project, "rollback")}
    facts = publication_facts(publication) | {"withdrawn": entry_facts(gone), "warnings": warnings}
    report(labelled(f"Withdrew {as_of}.", lines, warnings), facts)


def _on_what_is_current(project: Path, gone: list[Entry], publication: Publication) -> Iterator[str]:
    if not publication.plans:
        yield "No policies are left, so their tables are empty. Use `replenish run` with the right date."
        return
    plan = publication.plans[-1]
    if not plan.run_folder(project).exists():
        yield f"The folder of the current run is gone. `orders` needs it: use `replenish run --as-of {plan.as_of}`."
    current = next((entry for entry in publication.latest if entry.command == "orders"), None)
    if current and any(entry.command == "orders" and entry.as_of > current.as_of for entry in gone):
        yield f"The order list of {current.as_of} is current again. Do not order from it twice: use `replenish orders`."


def _on_exports(project: Path, publication: Publication) -> Iterator[str]:
    """The export is left alone: its files may have been sent, and are then the record of what to take back."""
    try:
        exported = json.loads((project / FOLDER / INDEX).read_bytes())
    except (OSError, ValueError):
        return
    then = "Use `replenish export` to replace them" if publication.plans else "Export again after the next run"
    remedies = {
        "policies": ("rules", "import the new ones wherever these were imported"),
        "orders": ("orders", "cancel any that were sent and are wrong"),
    }
    for kind, (name, remedy) in remedies.items():
        if exported.get(f"{kind}_run_id") in publication.withdrawn:
            day = exported[f"{kind}_as_of"]
            yield f"{project / FOLDER} still holds the withdrawn {name} of {day}. {then}, and {remedy}."
