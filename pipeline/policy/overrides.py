"""Puts planners' levels in place of the model's, and tries them on the same scenarios."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numba import njit

from pipeline.policy.search import Chosen
from pipeline.policy.trial import FIXED_QUANTITY, Terms, fill_rate, order_size, rule_of, set_bench, try_rule
from pipeline.simulate.chance import shuffled_ranks
from pipeline.simulate.engine import buyable
from pipeline.simulate.scenarios import Library, Recipes
from pipeline.storage.alerts import Alerts
from pipeline.storage.overrides import alert_on_withdrawn, describe, overridden_levels

FAR_RATIO = 2
FAR_STEPS = 5  # 1 against 3 is not worth a planner's time
REPLACED_FIELDS = ("reorder_point", "order_up_to", "fill_rate", "cycle_service", "stock", "order_size", "waste")


def mark_overrides(rows: pd.DataFrame, model: Chosen, alerts: Alerts) -> pd.DataFrame:
    """Add the model's own levels and `is_overridden`."""
    is_given = rows["override_reason"].notna()
    is_withdrawn = rows["is_discontinued"] | rows["replaced_by"].notna()
    alert_on_withdrawn(rows[is_given & is_withdrawn], alerts)
    is_overridden, step = is_given & ~is_withdrawn, rows["step"].where(model.reorder_point >= 0)
    rows = rows.assign(
        is_overridden=is_overridden,
        override_reason=rows["override_reason"].where(is_overridden),
        override_expiry_date=rows["override_expiry_date"].where(is_overridden),
        model_reorder_point=(model.reorder_point * step).round(6),
        model_order_up_to=(model.order_up_to * step).round(6),
    )
    _alert_on_far(rows[is_overridden], alerts)
    return rows


def apply_overrides(
    rows: pd.DataFrame, model: Chosen, library: Library, recipes: Recipes, terms: Terms, life: int, lanes: int
) -> Chosen:
    """`rows` come from `mark_overrides`; the rest is what `choose_rules` was given."""
    picked = np.flatnonzero(rows["is_overridden"])
    if not len(picked):
        return model
    point, top = (level / rows["step"].to_numpy()[picked] for level in overridden_levels(rows.iloc[picked]))
    point = np.where(top > 0, point, -1.0)
    outcomes = _try_levels(library, recipes, terms, picked, point, top, life, shuffled_ranks(64, lanes))
    chosen = Chosen(*(field.copy() for field in model))
    for name, values in zip(REPLACED_FIELDS, (point, top, *outcomes), strict=True):
        getattr(chosen, name)[picked] = values
    return chosen


@njit(cache=True, error_model="numpy")
def _try_levels(
    library: Library,
    recipes: Recipes,
    terms: Terms,
    picked: np.ndarray,
    point: np.ndarray,
    top: np.ndarray,
    life: int,
    ranks: np.ndarray,
) -> np.ndarray:
    out = np.zeros((5, len(picked)))
    for i in range(len(picked)):
        row = picked[i]
        bench = set_bench(library, recipes, terms, row, life, ranks)
        reach = top[i]
        if terms.kind[row] == FIXED_QUANTITY:
            pack = terms.pack_size[row] if terms.pack_size[row] > 0 else 1.0
            reach = point[i] + buyable(top[i] - point[i], terms.min_order[row], pack)
        result = try_rule(bench, rule_of(terms, row, point[i], reach))
        out[0, i] = fill_rate(result)
        out[1, i] = result.cycle_service
        out[2, i] = result.stock
        out[3, i] = order_size(result)
        out[4, i] = result.waste
    return out


def _alert_on_far(rows: pd.DataFrame, alerts: Alerts) -> None:
    levels = np.array(overridden_levels(rows))
    model = np.nan_to_num(rows[["model_reorder_point", "model_order_up_to"]].to_numpy(float).T)
    low, high = np.minimum(levels, model), np.maximum(levels, model)
    is_far = ((high >= FAR_RATIO * low) & (high - low >= FAR_STEPS * rows["step"].to_numpy(float))).any(axis=0)
    messages = (
        f"Its override ({describe(*theirs)}) is far from the model's rule ({describe(*ours)}). It is applied: "
        "check it for a typing error, and see its expected service and stock in `policies`."
        for theirs, ours in zip(levels.T[is_far], model.T[is_far], strict=True)
    )
    alerts.add_each("override_far", "warning", rows[is_far], messages)
