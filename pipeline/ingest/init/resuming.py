"""A replenish.toml that is there already. What it says stands, and `init` only adds what it lacks."""

from __future__ import annotations

import copy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from pipeline.ingest.init import paths
from pipeline.ingest.init.draft import Reading
from pipeline.ingest.init.shapes import lacks
from pipeline.ingest.init.survey import Survey
from pipeline.schema.settings.sources import Source


@dataclass(frozen=True)
class Earlier:
    settings: dict[str, Any] = field(default_factory=dict)
    offered: tuple[str, ...] = ()  # the sources that `init` has written. One that is gone was removed on purpose.
    is_unfinished: bool = True  # the sales could not be read, so nothing was decided from them

    @property
    def sources(self) -> dict[str, dict[str, Any]]:
        return self.settings.get("sources", {})

    def has(self, setting: str) -> bool:
        """Whether a setting outside the sources is given, such as `policy.lead_time_days`."""
        section, _, key = setting.rpartition(".")
        return not setting.startswith("sources") and key in (
            self.settings.get(section, {}) if section else self.settings
        )

    def files(self, project: Path) -> set[str]:
        patterns = (source.get(key) for source in self.sources.values() for key in ("path", "join_path"))
        return {file for pattern in patterns if pattern for file in paths.matching(project, pattern)}


def as_set(project: Path, name: str, settings: dict[str, Any], found: list[Reading]) -> Reading:
    """It is still known for what `found` takes its files for, such as an ERP's export."""
    options = copy.deepcopy(settings)
    columns, path = options.pop("columns", {}), options.pop("path", "")
    files = sorted(paths.matching(project, path)) if path else []
    label = next((each.label for each in found if set(each.files) & set(files)), "as set")
    return Reading(name, label, columns, options, files=files, path=path)


def finished(own: Reading, survey: Survey) -> Reading:
    """Of a source that does not load for want of a column: with what its file suggests for those that it lacks."""
    fresh = survey.read_as(own.source, own.files[-1], own.options.get("sheet")) if own.files else None
    if fresh is None:
        return own
    wanted = lacks(own) if own.columns else list(fresh.columns)
    supplied = {*own.options.get("constants", ()), own.options.get("column_per")}
    columns = {
        ours: theirs
        for ours, theirs in fresh.columns.items()
        if ours in wanted and ours not in supplied and (not theirs or theirs not in own.columns.values())
    }
    for options in (own.options, fresh.options | own.options)[not own.columns :]:
        merged = replace(own, columns=columns | own.columns, options=options, candidates=fresh.candidates)
        if not lacks(merged) and _is_valid(merged):
            added = {f"sources.{own.source}.columns.{ours}" for ours in columns}
            return replace(merged, doubts=[each for each in fresh.doubts if each.setting in added or not own.columns])
    return replace(own, candidates=fresh.candidates)


def _is_valid(reading: Reading) -> bool:
    try:
        Source.model_validate(reading.settings)
    except ValidationError:
        return False
    return True
