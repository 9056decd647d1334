"""Finds the levels for an ERP's daily check on the published run's scenarios. They are kept in its folder."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.extensions.launches.policies import from_launch
from pipeline.extensions.perishables.shelf_life import life_periods
from pipeline.optimize.daily_check import Planned, daily_levels
from pipeline.optimize.item_parameters import simulation_model
from pipeline.optimize.policy_evaluation import FIXED_QUANTITY, MIN_MAX, ItemParameters, SimulationModel, take
from pipeline.optimize.policy_table import is_upstream
from pipeline.schema.artifacts.history import METHODS, SERIES
from pipeline.schema.artifacts.policies import DAILY_LEVELS
from pipeline.schema.tables.planning import POLICIES
from pipeline.simulation.lot_sizing import packs_to_cover, round_up_to_packs
from pipeline.storage.lead_times import load_waited_timing
from pipeline.storage.run_folder import RunFolder
from pipeline.storage.scenarios import load_library, load_scenario_parameters
from pipeline.storage.suppliers import AMOUNTS, terms_of
from pipeline.weekdays import EVERY_DAY


def process(run: RunFolder, shard: str) -> None:
    if run.has(DAILY_LEVELS, shard):
        return
    series = run.read(SERIES, shard, ["sku", "location", "fed_by", "customers_wait"])
    rows = series.merge(run.read(POLICIES, shard), on=["sku", "location"], how="left")
    rows["quantum"] = run.read(METHODS, shard)["quantum"].to_numpy(float)
    places = np.flatnonzero(_is_searched(run, rows))
    rows = rows.iloc[places].assign(is_in_lots=False, fixed_reorder_point=0.0, fixed_quantity=0.0)
    if len(rows):
        simulation = _simulation(run, shard, rows, places)
        planned = _planned(rows, simulation.items)
        found = daily_levels(simulation, planned)._asdict() | {"fixed_quantity": planned.usual_order}
        in_units = {name: (quanta * rows["quantum"]).round(6) for name, quanta in found.items()}
        rows = rows.assign(is_in_lots=planned.is_in_lots, **in_units)
    run.write(DAILY_LEVELS, rows, shard)


def _is_searched(run: RunFolder, rows: pd.DataFrame) -> pd.Series:
    """A planner's levels stay. So do those of a supplier whose terms make the daily suggestions wait for one order."""
    terms = terms_of(run, rows)
    has_terms = ((terms[AMOUNTS] > 0).any(axis=1) | (terms["week_mask"] != EVERY_DAY)) & rows["fed_by"].isna()
    holds_stock = ~rows["policy"].isin(["none", "newsvendor"]) & (rows["order_up_to"] > 0)
    return holds_stock & ~rows["is_overridden"].astype(bool) & ~has_terms


def _simulation(run: RunFolder, shard: str, rows: pd.DataFrame, places: np.ndarray) -> SimulationModel:
    """In days, whatever the period. A source meets the demand of the customers below it, and what it lacks waits."""

    def quanta(name: str) -> np.ndarray:
        return (rows[name].astype(float).fillna(0) / rows["quantum"]).round(6).to_numpy()

    timing, period_days = load_waited_timing(run, shard, rows, places), int(run.timeline.days)
    days, is_source = period_days // timing.steps, is_upstream(rows)
    shelf_life, is_lifo = life_periods(rows, 1.0)
    unused = ItemParameters(*np.zeros((len(ItemParameters._fields), len(rows))))
    items = unused._replace(
        objective=np.zeros(len(rows), np.int64),
        min_order=np.maximum(quanta("min_order"), quanta("break_quantity")),
        pack_size=quanta("pack_size"),
        review=timing.review * days,
        lead_times=(timing.leads * days[:, None]).astype(np.int32),
        kind=np.where(rows["policy"] == "fixed_quantity", FIXED_QUANTITY, MIN_MAX),
        fill_rate_floor=rows["fill_rate_floor"].astype(float).fillna(0).to_numpy(),
        shelf_life=shelf_life * ~is_source,
        is_lifo=is_lifo,
        steps=np.full(len(rows), period_days),
        customers_wait=rows["customers_wait"].to_numpy(bool) | is_source,
    )
    parameters = take(load_scenario_parameters(run, shard), places)
    is_ahead = rows["first_order_date"].notna().to_numpy()
    parameters.seasonal_index[is_ahead] = from_launch(parameters.seasonal_index[is_ahead])
    return simulation_model(run.timeline, take(items, np.arange(len(rows))), load_library(run), parameters)


def _planned(rows: pd.DataFrame, items: ItemParameters) -> Planned:
    point, top, order, display = (
        (rows[name].astype(float) / rows["quantum"]).round(6).to_numpy()
        for name in ("reorder_point", "order_up_to", "order_quantity", "min_stock")
    )
    usual = round_up_to_packs(np.maximum(order, items.min_order), np.where(items.pack_size > 0, items.pack_size, 1.0))
    # A lost sale never takes the position below 0. A display stays full until the delivery, as under the policy.
    least = np.where(items.customers_wait & (point < 0), -np.inf, 0.0)
    rate = (rows["protection_demand"] / rows["quantum"]).to_numpy() / (items.lead_times.mean(axis=1) + items.review)
    for_display = packs_to_cover(display + rate * (items.lead_times.mean(axis=1) + 1), 1.0) - 1
    least = np.where(display > 0, np.minimum(for_display, point), least)
    # A source is asked for whole orders at a time, which its scenarios do not show. Under a maximum, that would
    # raise its mean position; in lots, the position is spread evenly however the demand comes.
    is_fixed = items.kind == FIXED_QUANTITY
    is_in_lots = is_fixed | (is_upstream(rows) & (items.review > 1))
    return Planned(point, np.where(is_fixed, point + usual, top), usual, least, is_in_lots)
