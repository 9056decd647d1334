"""What to expect of each new series before it sells: its model's demand, or that of its category's past launches.

The spread is the error that the project's own launches showed, shrunk toward a usual figure while they are few:

    cv^2 = (sum of (opening rate / expected rate - 1)^2 + k * usual cv^2) / (launches + k)

Models are read from whichever shard has them, and categories from the sample, so nothing depends on sharding.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from pipeline.extensions.launches.models import OVERDUE_DAYS, find_models, names_a_model
from pipeline.extensions.launches.profiles import LEAST_DAYS, Fit, profiles, promotion_lift
from pipeline.formatting import counted
from pipeline.schema.artifacts.history import CLASSES, LAST_YEAR, SERIES, SeasonalIndex
from pipeline.schema.artifacts.launches import LaunchPriors
from pipeline.schema.tables.inputs import DEFAULT_LOCATION
from pipeline.simulation.scenarios import MOST_LEVEL_CV
from pipeline.storage import sql
from pipeline.storage.alerts import Alerts
from pipeline.storage.basis import table_of
from pipeline.storage.history import History
from pipeline.storage.panel import Panel, span
from pipeline.storage.run_folder import SAMPLE, RunFolder

Load = Callable[[RunFolder, str], tuple[Panel, History]]

# Conventional: how wrong a planner's model and a category's mean usually are, and the launches that this counts as (k).
MODEL_CV, CATEGORY_CV, USUAL_LAUNCHES = 0.5, 0.8, 4
LEAST_LAUNCHES = 3  # Conventional: fewer say less of the next one than the category's established items do.
BORROWING_DAYS = 364  # Conventional: after a year, a series has seen every season itself.
COLUMNS = (
    "series_id sku location category fed_by is_source is_kit is_discontinued replaced_by first_period like_sku "
    "like_location like_factor launch_date"
)


def save_priors(run: RunFolder, load: Load, fit: Fit) -> None:
    alerts, series = Alerts(), _all_series(run)
    for shard in run.shards:
        run.path_of(LaunchPriors, shard).unlink(missing_ok=True)  # of an earlier try
    if series is not None:
        links = find_models(series, run.timeline, alerts)
        named, calendars = _from_models(run, series, links, load, fit)
        rest = series[series["is_young"] & series["is_dated"] & ~series["series_id"].isin(links["series_id"])]
        rest = _placed(rest[~rest["is_source"]], series, alerts)
        priors = pd.concat([named, _from_categories(run, rest, load, fit, alerts)], ignore_index=True)
        _save(run, priors.merge(series[["series_id", "shard"]]), calendars)
    alerts.write(run, "launches")


def _all_series(run: RunFolder) -> pd.DataFrame | None:
    """With their shards and classes. None if no item has a model or a launch date."""
    table, timeline = table_of(run, SERIES), run.timeline
    with sql.scratch(threads=1) as db:
        used = "coalesce(like_sku, like_location) IS NOT NULL OR launch_date IS NOT NULL"
        if not db.execute(f"SELECT 1 FROM {table} WHERE {used} LIMIT 1").fetchall():
            return None
    series = pd.concat(
        [
            run.read(SERIES, shard, COLUMNS.split())
            .merge(run.read(CLASSES, shard, ["series_id", "abc", "annual_value"]))
            .merge(run.read(LAST_YEAR, shard, ["shard", "series_id", "annual_units"]))
            for shard in run.shards
        ],
        ignore_index=True,
    ).sort_values("series_id")
    first, age_days = series["first_period"].astype(float), (pd.Timestamp(run.as_of) - series["launch_date"]).dt.days
    is_young = ~(timeline.length - first >= timeline.periods(BORROWING_DAYS)) & ~(age_days >= BORROWING_DAYS)
    return series.assign(
        first_period=first,
        is_young=is_young & ~series["is_discontinued"] & series["replaced_by"].isna() & ~series["is_kit"],
        is_dated=age_days < np.where(first.isna(), OVERDUE_DAYS, BORROWING_DAYS),
    )


def _from_models(
    run: RunFolder, series: pd.DataFrame, links: pd.DataFrame, load: Load, fit: Fit
) -> tuple[pd.DataFrame, dict[int, np.ndarray]]:
    """The priors of the young series in `links`, and the calendar of each of their models."""
    if not (is_young := links["series_id"].isin(series.loc[series["is_young"], "series_id"])).any():
        return pd.DataFrame(), {}
    wanted, parts = pd.concat([links["series_id"], links["model_id"]]), []
    calendars: dict[int, np.ndarray] = {}
    since = max(run.timeline.length - run.timeline.periods(BORROWING_DAYS), 0)
    for shard in series.loc[series["series_id"].isin(wanted) & series["first_period"].notna(), "shard"].unique():
        panel, history = load(run, shard)
        ids, uplift = panel.series["series_id"], run.load(SeasonalIndex, shard).uplift
        rows = np.flatnonzero(ids.isin(wanted) & panel.series["first_period"].notna())
        parts.append(profiles(panel, history, rows, fit).assign(uplift=uplift[rows]))
        rows = np.flatnonzero(ids.isin(links.loc[is_young, "model_id"]))
        plain = history.index[rows, since:] / promotion_lift(uplift[rows], history.promotion[rows, since:])
        calendars |= dict(zip(ids.iloc[rows], plain.astype(np.float16), strict=True))
    measured, facts = pd.concat(parts), series.set_index("series_id")
    priors = links.join(measured[["rate", "drift", "dispersion", "uplift"]], on="model_id")
    priors["rate"] *= priors["factor"]
    worth = facts["annual_value"] / facts["annual_units"].where(facts["annual_units"] > 0)
    # Opening a location is another gamble than launching an item, so each is judged by its own kind.
    ratios = (priors["series_id"].map(measured["opening_rate"]) / priors["rate"]).groupby(priors["is_same_item"])
    cv = ratios.transform(lambda each: _spread(each.dropna().to_numpy(), MODEL_CV))
    priors = priors.assign(cv=cv, unit_worth=priors["model_id"].map(worth), is_named=True)
    return priors[is_young & (priors["rate"] > 0)], calendars


def _spread(ratios: np.ndarray, usual_cv: float) -> float:
    """`ratios` are of what launches sold to what was expected. The error of a runaway success is capped."""
    errors = np.minimum(ratios - 1, 2 * MOST_LEVEL_CV)
    return float(np.sqrt(((errors**2).sum() + USUAL_LAUNCHES * usual_cv**2) / (len(errors) + USUAL_LAUNCHES)))


def _placed(launches: pd.DataFrame, series: pd.DataFrame, alerts: Alerts) -> pd.DataFrame:
    """Without those that are at the default location only because no input says where they will sell."""
    selling = series.loc[series["first_period"].notna(), "location"]
    is_lost = (launches["location"] == DEFAULT_LOCATION) & (selling != DEFAULT_LOCATION).all()
    message = "No input says where it will sell, so it is not planned. Give it a row in items for each location."
    alerts.add_each("launch_unplanned", "warning", launches[is_lost], message)
    return launches[~is_lost]


def _from_categories(run: RunFolder, launches: pd.DataFrame, load: Load, fit: Fit, alerts: Alerts) -> pd.DataFrame:
    if launches.empty:
        return pd.DataFrame({"series_id": np.zeros(0, int)})
    panel, history = load(run, SAMPLE)
    peers = panel.series[["series_id", "location", "category"]].join(
        profiles(panel, history, np.arange(len(panel.series)), fit), on="series_id"
    )
    # What began to sell when its location opened was no launch.
    opened = peers.groupby("location")["start"].transform("min") + run.timeline.periods(LEAST_DAYS)
    peers = peers.assign(opening_rate=peers["opening_rate"].where(peers["start"] >= opened))
    peers = peers[(peers["rate"] > 0) & (run.timeline.length - peers["start"] >= run.timeline.periods(LEAST_DAYS))]
    by_category, priors = dict(list(peers.groupby(peers["category"].fillna("")))), []
    for (category, location), rows in launches.groupby([launches["category"].fillna(""), "location"]):
        others = by_category.get(category, peers[:0])
        if prior := _of_category(others, str(location), str(category)):
            priors += [prior | {"series_id": series_id} for series_id in rows["series_id"]]
        else:
            message = "Nothing else in its category has sold, so it has no demand to borrow. Name an item in `like`."
            is_told = rows["first_period"].isna() & ~names_a_model(rows)
            alerts.add_each("launch_unplanned", "warning", rows[is_told], message)
    return pd.DataFrame(priors) if priors else pd.DataFrame({"series_id": np.zeros(0, int)})


def _of_category(peers: pd.DataFrame, location: str, category: str) -> dict[str, Any] | None:
    """Past launches before established items, and of each kind this location's before all."""
    launched = peers[peers["opening_rate"].notna()].assign(rate=peers["opening_rate"].dropna())
    selling, name = peers[~peers["has_ended"]], category or "no category"
    for rows, least, words in (
        (launched[launched["location"] == location], LEAST_LAUNCHES, ("past launch", "past launches")),
        (launched, LEAST_LAUNCHES, ("past launch", "past launches")),
        (selling[selling["location"] == location], 1, ("established item", "")),
        (selling, 1, ("established item", "")),
    ):
        if len(rows) >= least and (rate := rows["rate"].mean()) > 0:
            cv = _spread(rows["rate"].to_numpy() / rate, CATEGORY_CV)
            return {
                "lender": f"{counted(len(rows), *words)} in {name}",
                "is_named": False,
                "rate": rate,
                # Items that have lasted are more alike than launches are.
                "cv": cv if least == LEAST_LAUNCHES else max(cv, CATEGORY_CV),
                "drift": rows["drift"].median(),
                "dispersion": rows["dispersion"].median(),
            }
    return None


def _save(run: RunFolder, priors: pd.DataFrame, calendars: dict[int, np.ndarray]) -> None:
    if priors.empty:
        return
    classes = pd.concat(run.read(CLASSES, shard, ["abc", "annual_value"]) for shard in run.shards)
    least = classes.groupby("abc")["annual_value"].min()
    ends = np.array([least.get("A", np.inf), least.get("B", np.inf)])
    timeline = run.timeline
    flat = np.ones(span(timeline) - max(timeline.length - timeline.periods(BORROWING_DAYS), 0), np.float16)
    priors = priors.reindex(columns=[*LaunchPriors._fields[:-2], "model_id", "shard"]).sort_values("series_id")
    for shard, rows in priors.groupby("shard"):
        saved = LaunchPriors(
            rows["series_id"].to_numpy(np.int64),
            rows["lender"].to_numpy(str),
            rows["is_named"].to_numpy(bool),
            *(rows[name].to_numpy(float) for name in LaunchPriors._fields[3:-2]),
            calendar=np.array([calendars.get(model, flat) for model in rows["model_id"]]),  # type: ignore[misc]
            class_ends=ends,
        )
        run.save(saved, str(shard))
