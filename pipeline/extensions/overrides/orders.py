"""Today's policy for each series: the override in force this morning, or else the model's."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.extensions.overrides.rule import alert_on_withdrawn, describe, overridden_levels
from pipeline.schema.settings.planning import Policy
from pipeline.simulation.lot_sizing import round_up_to_packs
from pipeline.storage.alerts import Alerts


class TodaysPolicies(NamedTuple):
    """These columns of `policies`, as they stand this morning."""

    is_overridden: pd.Series
    policy: pd.Series
    reorder_point: np.ndarray
    order_up_to: np.ndarray
    order_quantity: pd.Series


def todays_policies(rows: pd.DataFrame, settings: Policy, alerts: Alerts) -> TodaysPolicies:
    """`rows` have the published policy's levels, and today's override. Every difference gets an alert."""
    is_given, is_withdrawn = rows["override_reason"].notna(), rows["is_withdrawn"] | rows["is_replaced"]
    alert_on_withdrawn(rows[is_given & is_withdrawn], alerts)
    is_overridden = is_given & ~is_withdrawn
    was = rows[["reorder_point", "order_up_to"]].to_numpy(float).T
    model = np.nan_to_num(rows[["model_reorder_point", "model_order_up_to"]].to_numpy(float).T)
    now = np.where(is_overridden, overridden_levels(rows), np.where(rows["is_overridden"], model, was))

    is_changed = (abs(now - was) > 1e-5).any(axis=0)
    is_told = (is_changed & ~is_withdrawn).to_numpy(bool)
    messages = (
        f"Its override has {'been added or changed' if is_set else 'expired or been removed'} since the policies "
        f"were set. The list follows the {'override' if is_set else 'model'} ({describe(*new)}), while `policies` "
        f"shows the old rule ({describe(*old)}) until the next `replenish run`."
        for is_set, new, old in zip(is_overridden[is_told], now.T[is_told], was.T[is_told], strict=True)
    )
    alerts.add_each("override_changed", "warning", rows[is_told], messages)
    # The model's order-up-to level is 0 for a source that only passes requests on, and it still orders.
    is_stocked = np.where(is_overridden, now[1] > 0, rows["model_order_up_to"].notna())
    is_in_lots = _is_in_lots(rows, settings) & is_stocked
    kind = np.select([is_in_lots, is_stocked], ["fixed_quantity", "min_max"], "none")
    pack = rows["pack_size"].astype(float).fillna(rows["quantum"]).to_numpy(float)
    lot = round_up_to_packs(np.maximum(now[1] - now[0], np.maximum(rows["min_order"], rows["quantum"])), pack)
    return TodaysPolicies(
        is_overridden=is_overridden,
        policy=rows["policy"].mask(is_changed, kind),
        reorder_point=now[0],
        order_up_to=now[1],
        order_quantity=rows["order_quantity"].mask(is_changed & is_in_lots, lot.round(6)),
    )


def _is_in_lots(rows: pd.DataFrame, settings: Policy) -> np.ndarray:
    """A policy of `none` hides its kind, which is then its class's. So does one that was sized for a price break."""
    kinds = {name: each.kind for name, each in settings.by_class.items() if each.kind}
    by_class = (rows["abc"] + rows["xyz"]).map(kinds).astype(object).fillna(rows["abc"].map(kinds)) if kinds else ""
    is_hidden = (rows["policy"] == "none") | rows["break_quantity"].notna()
    return (rows["policy"].mask(is_hidden, by_class) == "fixed_quantity").to_numpy(bool)
