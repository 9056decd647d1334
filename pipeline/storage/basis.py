"""The monthly run on whose policies and forecasts a purchase list or a simulation rests."""

from __future__ import annotations

from pathlib import Path

from pipeline.errors import InputError
from pipeline.schema.artifacts.declaration import RunTable
from pipeline.schema.artifacts.history import METHODS, PERIOD_SALES, SERIES
from pipeline.schema.artifacts.run import Basis
from pipeline.schema.tables import LEAD_TIMES, POLICIES, Table
from pipeline.storage import published, sql
from pipeline.storage.run_folder import RunFolder

TABLES = (SERIES, POLICIES, METHODS, LEAD_TIMES)
ARRAYS = ("lead_times", "recipes", "costs", "library")  # by stored name, since some are declared beside their kernels


def choose_basis(run: RunFolder) -> RunFolder:
    """Record the latest published run on or before the as-of date, so that every later step uses the same one."""
    publication = published.current(run.project)
    entries = publication.plans if publication else []
    earlier = [entry for entry in entries if entry.as_of <= run.as_of]
    if not earlier:
        first = f" The first is as of {entries[0].as_of}." if entries else ""
        raise InputError(
            f"No run is published on or before {run.as_of}, so there are no policies to order by.{first} "
            f"Start with `replenish run --as-of {run.as_of}`."
        )
    run.save(Basis(earlier[-1].as_of.isoformat(), earlier[-1].run_id))
    return basis_of(run)


def basis_of(run: RunFolder) -> RunFolder:
    chosen = run.load(Basis)
    return _complete(RunFolder(run.project / "runs" / chosen.as_of / chosen.run_id), TABLES, "Orders need")


def published_run(project: Path) -> RunFolder:
    publication = published.current(project)
    if publication is None or not publication.plans:
        raise InputError(f"No run is published in {project.resolve()}. Start with `replenish run`.")
    run = RunFolder(publication.plans[-1].run_folder(project.resolve()))
    return _complete(run, (*TABLES, PERIOD_SALES), "Simulation needs")


def folder_of(project: Path, plan: published.Entry) -> RunFolder | None:
    """None if it has been removed, in whole or in part."""
    try:
        return _complete(RunFolder(plan.run_folder(project.resolve())), TABLES, "")
    except InputError:
        return None


def _complete(run: RunFolder, tables: tuple[Table | RunTable, ...], who_needs: str) -> RunFolder:
    for name in ("snapshot.json", *(f"tables/{each.name}" for each in tables), *(f"arrays/{each}" for each in ARRAYS)):
        if not (run.path / name).exists():
            raise InputError(
                f"{who_needs} the folder of the published run, but {run.path / name} is missing. "
                f"Make it again with `replenish run --as-of {run.as_of}`."
            )
    return run


def table_of(basis: RunFolder, table: Table | RunTable) -> str:
    """An SQL table expression for all of a table's shards, with the `filename` of each row."""
    return sql.read_folder(basis.part(table).parent, filename=True)
