"""Caps on stock value and on space: cuts policies until every cap holds, where that loses the least profit.

    minimise the sum of lost profit, subject to sum(mean stock * unit value or unit load) <= cap, for each cap

`models.allocation` solves this multiple-choice knapsack, and gives each cap's shadow price.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.extensions.budgets.policy_candidates import Candidates, cut_losses
from pipeline.models.allocation import allocate
from pipeline.optimize.item_parameters import shortage_costs
from pipeline.optimize.policy_table import is_upstream
from pipeline.schema.settings.budget import Budget, Caps
from pipeline.storage.alerts import Alerts

UNSEEN_SHARE = 0.05  # Conventional: stock sold within a period earns an alert above this share of a cap.


def cut_to_caps(
    series: pd.DataFrame, candidates: Candidates, start: np.ndarray, budget: Budget, alerts: Alerts
) -> tuple[np.ndarray, pd.DataFrame, pd.DataFrame]:
    """Each series' candidate, which is `start` if it is not cut, and the rows of `budgets` and of `space_caps`."""
    (by_value, value_member), (by_space, space_member) = _caps(series, budget.stock_value), _caps(series, budget.space)
    table = pd.concat([by_value.assign(key="stock_value"), by_space.assign(key="space")], ignore_index=True)
    member = np.hstack([value_member, np.where(space_member >= 0, space_member + len(by_value), -1)])
    items, is_space = np.arange(len(series)), (table["key"] == "space").to_numpy()
    value, load = (series[name].to_numpy(float, na_value=0) for name in ("unit_value", "unit_load"))
    per_unit = np.column_stack([value, load]).repeat(value_member.shape[1], axis=1)  # for each column of `member`

    # The solver is given space in money, at the value that a unit of it typically holds.
    has_both = (value > 0) & (load > 0)
    worth = np.median(value[has_both] / load[has_both]) if has_both.any() else 1.0
    scale, usage, weight, judged = np.where(is_space, worth, 1.0), np.nan_to_num(candidates.value), None, candidates
    if is_space.any():
        own = np.where(value > 0, value, worth * load)
        usage, judged = candidates.units * own[:, None], _with_assumed_costs(series, candidates)
        weight = per_unit * scale[member] / np.where(own > 0, own, 1)[:, None]
    loss = cut_losses(judged._replace(value=usage), candidates.is_allowed, start)
    found = allocate(usage, loss, member, table["cap"].to_numpy(float) * scale, items, weight)

    def total(values: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        counted = values[:, None] * (np.ones(member.shape) if weights is None else weights)
        return np.bincount(member.ravel() + 1, counted.ravel(), len(table) + 1)[1:]

    is_held = candidates.units[items, start] > 0
    table = table.assign(
        wanted=total(usage[items, start], weight) / scale,
        floors=found.least / scale,
        used=found.used / scale,
        is_met=found.fits,
        shadow_price=np.where(found.fits, found.shadow_price * scale, np.nan),
        items=total(np.ones(len(items))).astype(int),
        items_cut=total(found.choice != start).astype(int),
        lost_profit=total(candidates.cost[items, found.choice] - candidates.cost[items, start]),
        items_unmeasured=total(is_held & series["unit_load"].isna().to_numpy()).astype(int),
    ).round(dict.fromkeys(("wanted", "floors", "used", "shadow_price", "lost_profit"), 4))
    is_source, served = is_upstream(series), candidates.fill_rate[items, found.choice]
    sold = series["daily_demand"].to_numpy() * served
    told = table.assign(
        at_sources=total(usage[items, start] * is_source, weight) / scale,
        stopped=total((found.choice != start) & (served == 0)).astype(int),
        unseen=total(sold * ~is_source * (series["step_days"].to_numpy() - 1) / 2, per_unit),
    )
    _alert_on_caps(told, alerts)
    _alert_on_costs(series[(value_member >= 0).any(axis=1) & is_held], alerts)
    _alert_on_loads(series[(space_member >= 0).any(axis=1) & is_held], alerts)
    return found.choice, table[~is_space], table[is_space]


def _with_assumed_costs(series: pd.DataFrame, candidates: Candidates) -> Candidates:
    """An item with no cost or price still takes space. Its lost sale is taken to cost what a typical one does."""
    margin = series["shortage_cost"].astype(float)
    assumed = margin.fillna(margin[margin > 0].median() if (margin > 0).any() else 1.0).to_numpy()
    is_uncosted = series["unit_value"].isna().to_numpy() & ~candidates.cost.any(axis=1)
    cost = np.where(is_uncosted[:, None], candidates.lost_value * assumed[:, None], candidates.cost)
    return candidates._replace(cost=cost)


def _caps(series: pd.DataFrame, caps: Caps) -> tuple[pd.DataFrame, np.ndarray]:
    """One row for each cap, and the caps that each series counts against."""
    rows = [] if caps.total is None else [("total", "all", caps.total)]
    member = [np.full(len(series), len(rows) - 1)]
    for scope, amounts in (("location", caps.locations), ("category", caps.categories)):
        numbers = {name: len(rows) + number for number, name in enumerate(sorted(amounts))}
        member.append(series[scope].astype(object).map(numbers).astype(float).fillna(-1).to_numpy(int))
        rows += [(scope, name, amounts[name]) for name in numbers]
    return pd.DataFrame(rows, columns=["scope", "name", "cap"]), np.column_stack(member)


def _alert_on_caps(table: pd.DataFrame, alerts: Alerts) -> None:
    for row in table.to_dict("records"):
        what = "all stock" if row["scope"] == "total" else f"the {row['scope']} {row['name']!r}"
        location = row["name"] if row["scope"] == "location" else None
        what, published = (f"space for {what}", "space_caps") if row["key"] == "space" else (what, "budgets")
        if not row["items"]:
            message = (
                f"`budget.{row['key']}` caps {what}, which no item has, so that cap limits nothing. "
                "Spell it as in `policies`, or remove it."
            )
            alerts.add("budget_unknown_name", "error", message)
        elif not row["is_met"]:
            message = (
                f"The cap of {row['cap']:,.2f} on {what} is exceeded by {row['used'] - row['cap']:,.2f}: overrides, "
                f"items' own targets and floors alone need {row['floors']:,.2f}. They are kept, and all else under "
                "this cap is cut to no stock. Raise the cap, or lower the floors."
            )
            if row["at_sources"]:
                message += (
                    f" The floors include {row['at_sources']:,.2f} at sources, which a cap never cuts, and enough on "
                    "the shelves that they stock to serve half the demand. Override the sources' levels to hold less."
                )
            alerts.add("budget_too_small", "error", message, location=location)
        elif row["items_cut"] and row["wanted"] > row["cap"]:
            message = (
                f"The policies wanted {row['wanted']:,.2f} for {what}, and the cap is {row['cap']:,.2f}. "
                f"{row['items_cut']:,} item-locations were cut: see `{published}`, and `cut_stock_value` in `policies`."
            )
            if row["stopped"]:
                message += f" {row['stopped']:,} of them are no longer stocked at all."
            alerts.add("budget_cut", "warning" if row["stopped"] else "info", message, location=location)
        if row["unseen"] > UNSEEN_SHARE * row["cap"]:
            message = (
                f"The cap of {row['cap']:,.2f} on {what} counts stock at the end of each period. What sells during "
                f"the period adds up to about {row['unseen']:,.0f} on an average day. Take that off the cap, or use "
                'period = "day".'
            )
            alerts.add("budget_closing_stock", "warning", message, location=location)


def _alert_on_costs(capped: pd.DataFrame, alerts: Alerts) -> None:
    is_valued = capped["unit_value"].astype(float) > 0
    is_unpriced = is_valued & np.isnan(shortage_costs(capped, 1.0))
    gaps = {
        "have no cost or price, so the caps neither count nor cut their stock. Give `unit_cost`": ~is_valued,
        "have no cost, so the caps count their stock at its price. Give `unit_cost`": (
            is_valued & capped["unit_cost"].isna()
        ),
        "have no margin, so a lost sale is taken to cost what their service target implies. "
        "Give `unit_cost` and `unit_price`, or `shortage_cost`,": is_unpriced & ~capped["customers_wait"],
        "have no margin, so a wait is taken to cost what their service target implies. "
        "Give `unit_cost` and `unit_price`, or `backorder_cost`,": is_unpriced & capped["customers_wait"],
    }
    for gap, has_gap in gaps.items():
        if has_gap.any():
            message = f"{has_gap.sum():,} item-locations, such as {capped['sku'][has_gap].iloc[0]!r}, {gap} in items."
            alerts.add("budget_no_costs", "warning", message)


def _alert_on_loads(capped: pd.DataFrame, alerts: Alerts) -> None:
    message = "It has no `unit_load`, so the caps on space neither count nor cut its stock. Give one in items."
    alerts.add_each("no_unit_load", "warning", capped[capped["unit_load"].isna()], message)
    if len(skus := capped["sku"][(capped["unit_load"] > 0) & capped["shortage_cost"].isna()]):
        message = (
            f"{len(skus):,} item-locations under a cap on space, such as {skus.iloc[0]!r}, have no margin, so what a "
            "cut costs them is assumed. Give `unit_cost` and `unit_price`, or `shortage_cost`, in items."
        )
        alerts.add("budget_no_costs", "warning", message)
