"""The monthly rhythm: one interval between orders for each supplier and location, which becomes its lines' review.

It is the multiple T of the lines' shortest review that minimises the cost per day,

    order_cost / T + the sum over lines of (line cost / C + holding * rate * C / 2 + the cost of safety for L + T)

where a line's own cycle C is T, or longer if its economic order, pack or minimum lasts longer. Safety is priced by the
normal approximation, which need only rank the intervals. T is then cut to what one load lasts, and raised until the
usual order meets the minimum.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd

from pipeline.extensions.suppliers.calendars import Calendars
from pipeline.formatting import days, exact, roughly
from pipeline.optimize.item_parameters import shortage_costs, with_objectives
from pipeline.optimize.order_reasons import records
from pipeline.periods import HORIZONS
from pipeline.schema.tables.lead_times import LEAD_TIMES
from pipeline.schema.tables.planning import FORECASTS
from pipeline.schema.tables.suppliers import SUPPLIER_INTERVALS
from pipeline.storage.network import read_tree
from pipeline.storage.run_folder import RunFolder
from pipeline.storage.suppliers import AMOUNTS, KEY, has_suppliers, terms_of

LONGEST_DAYS = 182  # Conventional: beyond this the forecast says little, and top-ups make up any minimum.
# Conventional: the intervals that are tried, in reviews. The cost is flat near its minimum.
MULTIPLES = np.array([1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 17, 21, 26, 35, 49, 63, 91, 126, 182])
TOP_UP_SHARE = 0.1  # Conventional: the usual order may need this share of the minimum as a top-up.
FRESH_SHARE = 0.5  # Conventional: freight is not saved with an interval beyond this share of any line's shelf life.
P95_Z = 1.645  # Derived: the standard normal's 95th percentile.


def choose_intervals(run: RunFolder, shards: Iterable[tuple[str, pd.DataFrame]]) -> None:
    """`shards` have their series, with the `review_days` that the settings and the order days give."""
    parts = [_lines(run, shard, rows) for shard, rows in shards] if has_suppliers(run) else []
    if not sum(map(len, parts)):
        run.write(SUPPLIER_INTERVALS, pd.DataFrame())
        return
    chosen = economic_intervals(pd.concat(parts, ignore_index=True))
    reasons = [_reason(each) for each in records(chosen, *chosen.columns)]
    run.write(SUPPLIER_INTERVALS, chosen.assign(reason=reasons))


def on_order_days(run: RunFolder, rows: pd.DataFrame) -> pd.DataFrame:
    """Fit each series' `review_days` to its supplier's order days."""
    if not has_suppliers(run):
        return rows
    return rows.assign(review_days=Calendars.of(run, rows).longest_gap(rows["review_days"].to_numpy(float)))


def at_intervals(run: RunFolder, rows: pd.DataFrame) -> pd.DataFrame:
    """Review each series with its supplier's orders: at every one, or at every few if its own review is longer."""
    if not run.has(SUPPLIER_INTERVALS) or (chosen := run.read(SUPPLIER_INTERVALS)).empty:
        return rows
    interval = rows[KEY].astype("str").merge(chosen, how="left", on=KEY)["interval_days"].to_numpy(float)
    orders = np.maximum(np.floor(rows["review_days"] / interval + 1e-9), 1)
    return rows.assign(review_days=(orders * interval).fillna(rows["review_days"]))


def economic_intervals(lines: pd.DataFrame) -> pd.DataFrame:
    """A row for each supplier and location of `lines`, which are those of `_lines`. Costs and rates are per day."""
    lines = lines.assign(spend=lines["rate"] * lines["unit_value"], volume=lines["rate"] * lines["unit_load"])
    groups = lines.sort_values("series_id").groupby(KEY)
    found = groups.agg(
        lines=("rate", "size"),
        review_days=("review_days", "min"),
        life_days=("shelf_life_days", "min"),
        **{name: (name, "sum") for name in ("spend", "volume", "holding")},
        **{name: (name, "first") for name in AMOUNTS},
    ).reset_index()
    review, group = found["review_days"].to_numpy(), groups.ngroup().reindex(lines.index).to_numpy()
    # Safety stock must last for the whole interval only so far as a line cannot bring the order forward by itself.
    weight = (lines["rate"] * lines["holding"]).to_numpy()
    lines["pull"] = (np.sqrt(np.bincount(group, weight**2)) / np.maximum(np.bincount(group, weight), 1e-12))[group]
    tried = review[:, None] * MULTIPLES
    cost = found["order_cost"].to_numpy()[:, None] / tried
    cost += np.column_stack([np.bincount(group, _line_costs(lines, each[group])) for each in tried.T])
    longest = (
        np.fmin(FRESH_SHARE * found["life_days"], LONGEST_DAYS) * (found["holding"] > 0) * (found["order_cost"] > 0)
    )
    cost[tried > np.maximum(longest.to_numpy(), review)[:, None]] = np.inf
    economic = tried[np.arange(len(found)), cost.argmin(axis=1)]
    load_days = (found["load_capacity"] / found["volume"]).where(found["load_capacity"] > 0, np.inf)
    minimum_days = (found["min_order_value"] / found["spend"]).where(found["spend"] > 0, 0)
    by_load = np.maximum(np.round(load_days / review), 1) * review
    by_minimum = np.minimum(np.ceil((1 - TOP_UP_SHARE) * minimum_days / review), LONGEST_DAYS // review) * review
    interval = np.maximum(np.minimum(economic, by_load), by_minimum)
    return found.assign(
        interval_days=interval,
        order_value=(found["spend"] * interval).round(2).where(found["spend"] > 0),
        economic_days=economic,
        load_days=load_days,
        minimum_days=minimum_days,
    )


def _line_costs(lines: pd.DataFrame, interval: np.ndarray) -> np.ndarray:
    """Per day, where the supplier's orders are `interval` days apart."""
    from scipy.special import ndtr, ndtri  # slow to import, and most projects have no terms

    rate, holding, line_cost, target = (
        lines[name].to_numpy(float) for name in ("rate", "holding", "line_cost", "service_target")
    )
    holding = np.maximum(holding, 1e-12)
    lot = np.maximum(np.sqrt(2 * line_cost * rate / holding), lines["least_lot"].to_numpy(float))
    interval = np.maximum(interval, lines["review_days"].to_numpy(float))
    cycle = np.maximum(interval, lot / rate)
    early = (interval - lines["review_days"].to_numpy(float)) * np.where(lines["objective"] == "cost", lines["pull"], 0)
    exposed = (lines["lead_days"].to_numpy(float) + interval - early) / lines["spread_days"].to_numpy(float)
    spread = lines["spread"].to_numpy(float) * exposed ** lines["growth"].to_numpy(float)

    def density(z: np.ndarray) -> np.ndarray:
        return np.exp(-z * z / 2) / np.sqrt(2 * np.pi)

    # A customer who waits does so for about half an interval.
    shortage = np.nan_to_num(lines["shortage"].to_numpy(float)) * np.where(lines["customers_wait"], interval / 2, 1)
    both = shortage + holding * cycle
    by_cost = both / cycle * density(ndtri(np.clip(shortage / both, 1e-9, 1 - 1e-9)))
    z = np.linspace(5, 0, 51)
    for_fill_rate = np.interp((1 - target) * rate * cycle / spread, density(z) - z * ndtr(-z), z)
    factor = np.where(lines["objective"] == "fill_rate", for_fill_rate, ndtri(target.clip(0.5, 1 - 1e-6)))
    safety = spread * np.where(lines["objective"] == "cost", by_cost, holding * factor)
    return line_cost / cycle + holding * rate * cycle / 2 + safety


def _lines(run: RunFolder, shard: str, rows: pd.DataFrame) -> pd.DataFrame:
    """A shard's series that are bought on terms and expected to sell. Quantities are in units, and times in days."""
    terms = terms_of(run, rows)
    if not (terms[AMOUNTS] > 0).any(axis=None):
        return pd.DataFrame()
    rows = with_objectives(rows.assign(optimal_service_level=np.nan), run.settings.policy)
    horizons, period_days = HORIZONS[run.timeline.period], run.timeline.days
    near, far = run.timeline.periods(28), min(horizons, key=lambda each: abs(each * period_days - 91))
    forecasts = run.read(FORECASTS, shard)
    (_, soon), (mean, later) = (_moments(run, rows, forecasts[forecasts["horizon"] == each]) for each in (near, far))
    lead_days = rows[["sku", "location"]].merge(run.read(LEAD_TIMES, shard), how="left")["mean_days"].to_numpy()
    lines = rows[["series_id", *KEY, "review_days", "objective", "service_target", "customers_wait"]].assign(
        **terms[AMOUNTS],
        **{name: rows[name].astype(float).fillna(0) for name in ("unit_value", "unit_load")},
        shelf_life_days=rows["shelf_life_days"].astype(float).where(lambda life: life > 0),
        rate=mean / (far * period_days),
        spread=soon,
        spread_days=near * period_days,
        # Between independent days, whose spread grows as the square root of time, and an unknown level.
        growth=np.clip(np.log(later / soon) / np.log(far / near), 0.5, 1),
        lead_days=lead_days,
        holding=rows["holding_cost"].astype(float).fillna(0) / 365,
        shortage=shortage_costs(rows, np.ones(len(rows))),
        line_cost=rows["order_cost"],
        least_lot=rows[["min_order", "pack_size", "quantum"]].astype(float).max(axis=1),
    )
    is_stopped = rows["is_discontinued"] | rows["replaced_by"].notna() | rows["is_kit"]
    return lines[(terms[AMOUNTS] > 0).any(axis=1) & (mean > 0) & ~is_stopped]


def _moments(run: RunFolder, rows: pd.DataFrame, forecasts: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The mean and standard deviation of each series' demand, with that of the locations that it supplies."""
    tree = read_tree(run)
    roots = {location: [location, *tree.ancestors(location)][-1] for location in tree.parents}
    totals = forecasts[["sku", "mean"]].assign(
        location=forecasts["location"].map(roots).astype("str").fillna(forecasts["location"]),
        variance=((forecasts["p95"] - forecasts["mean"]).clip(lower=0) / P95_Z) ** 2,
    )
    totals = rows[["sku", "location"]].merge(totals.groupby(["sku", "location"], as_index=False).sum(), how="left")
    mean = totals["mean"].fillna(0).to_numpy()
    # A slow mover's 95th percentile may be 0, so none is taken to be steadier than Poisson demand.
    return mean, np.sqrt(np.fmax(totals["variance"].to_numpy(), np.maximum(mean * rows["quantum"].to_numpy(), 1e-12)))


def _reason(row: pd.Series) -> str:
    if row.interval_days > row.economic_days or row.minimum_days > row.interval_days > row.review_days:
        return f"The minimum of {exact(row.min_order_value)} is about {roughly(row.minimum_days)} days of demand."
    if row.interval_days < row.economic_days:
        return f"One load of {exact(row.load_capacity)} is about {roughly(row.load_days)} days of demand."
    if row.interval_days > row.review_days:
        return f"This balances the order cost of {exact(row.order_cost)} against the stock that fewer orders need."
    return f"The terms give no reason to order less often than the review, every {days(row.review_days)}."
