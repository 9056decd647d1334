"""Budget constraints on stock value: cuts policies until every cap holds, where that loses the least profit.

    minimise the sum of lost profit, subject to sum(stock value) <= cap, for each cap

`models.allocation` solves this multiple-choice knapsack, and gives each cap's shadow price.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.extensions.budgets.policy_candidates import Candidates, cut_losses
from pipeline.models.allocation import allocate
from pipeline.optimize.item_parameters import shortage_costs
from pipeline.optimize.policy_table import is_upstream
from pipeline.schema.settings.budget import Caps
from pipeline.storage.alerts import Alerts

UNSEEN_SHARE = 0.05  # Conventional: stock sold within a period earns an alert above this share of a cap.


def cut_to_caps(
    series: pd.DataFrame, candidates: Candidates, start: np.ndarray, caps: Caps, alerts: Alerts
) -> tuple[np.ndarray, pd.DataFrame]:
    """Each series' candidate, which is `start` if it is not cut, and the rows of `budgets`."""
    table, member = _caps(series, caps)
    items, value = np.arange(len(series)), np.nan_to_num(candidates.value)
    loss = cut_losses(candidates, candidates.is_allowed, start)
    found = allocate(value, loss, member, table["cap"].to_numpy(), items)

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(member.ravel() + 1, np.repeat(values, member.shape[1]), len(table) + 1)[1:]

    table = table.assign(
        wanted=total(value[items, start]),
        floors=found.least,
        used=found.used,
        is_met=found.fits,
        shadow_price=np.where(found.fits, found.shadow_price, np.nan),
        items=total(np.ones(len(items))).astype(int),
        items_cut=total(found.choice != start).astype(int),
        lost_profit=total(candidates.cost[items, found.choice] - candidates.cost[items, start]),
    ).round(dict.fromkeys(("wanted", "floors", "used", "shadow_price", "lost_profit"), 4))
    is_source, served = is_upstream(series), candidates.fill_rate[items, found.choice]
    sold = series["daily_demand"].to_numpy() * served * series["unit_value"].astype(float).fillna(0).to_numpy()
    told = table.assign(
        at_sources=total(value[items, start] * is_source),
        stopped=total((found.choice != start) & (served == 0)).astype(int),
        unseen=total(sold * ~is_source * (series["step_days"].to_numpy() - 1) / 2),
    )
    _alert_on_caps(told, alerts)
    _alert_on_costs(series[(member >= 0).any(axis=1) & (candidates.units[items, start] > 0)], alerts)
    return found.choice, table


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
        if not row["items"]:
            message = (
                f"`budget.stock_value` caps {what}, which no item has, so that cap limits nothing. "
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
                f"{row['items_cut']:,} item-locations were cut: see `budgets`, and `cut_stock_value` in `policies`."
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
