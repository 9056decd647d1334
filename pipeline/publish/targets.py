"""Brings the copies of `published/` up to date: PostgreSQL and object storage, where they are set."""

from __future__ import annotations

from pathlib import Path

from pipeline.errors import InputError, ReplenishError
from pipeline.publish import bucket, postgres
from pipeline.schema.settings import Settings, load_settings
from pipeline.storage.run_folder import RunFolder


def finish(run: RunFolder) -> None:
    if run.settings.publish.postgres or run.settings.publish.s3:
        sync(run.project, load_settings(run.project))  # as they are now, so that a retry sees a corrected address


def sync(project: Path, settings: Settings) -> None:
    """One target's failure does not keep the other behind."""
    failures = []
    for target in (postgres, bucket):
        try:
            target.sync(project, settings)
        except ReplenishError as error:
            failures.append(error)
    if failures:
        is_lasting = all(isinstance(error, InputError) for error in failures)
        raise (InputError if is_lasting else ReplenishError)("\n".join(map(str, failures)))
