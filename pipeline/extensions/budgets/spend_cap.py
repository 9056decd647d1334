"""The caps of [budget.spend] on an order list: a multiple-choice knapsack, which `models.allocation` solves.

minimise the sum of extra_cost[line, choice], with the sum of value[line, choice] within each of the lines' caps
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pipeline.extensions.price_breaks.price_list import price_list
from pipeline.formatting import exact, roughly
from pipeline.optimize.joint_constraint import CannotFitError
from pipeline.optimize.order_reasons import records
from pipeline.schema.artifacts.orders import OrderCandidates
from pipeline.schema.settings.budget import Caps
from pipeline.schema.tables.orders import ORDER_CUTS, SPEND_CAPS
from pipeline.schema.tables.planning import POLICIES
from pipeline.storage.alerts import Alerts
from pipeline.storage.basis import basis_of
from pipeline.storage.network import read_tree
from pipeline.storage.run_folder import RunFolder

BRIEF_LIFE_DAYS = 91  # Conventional: a longer life hardly changes what a cut costs.
MOST_NAMED = 5


class SpendCap:
    """A `JointConstraint`."""

    def __init__(self, settings: Caps) -> None:
        rows = [] if settings.total is None else [("total", "all", settings.total, "all orders")]
        for scope, named in (("location", settings.locations), ("category", settings.categories)):
            rows += [(scope, name, cap, f"{scope} {name}") for name, cap in sorted(named.items())]
        self.caps = pd.DataFrame(rows, columns=["scope", "name", "cap", "label"])

    def covers(self, lines: pd.DataFrame) -> np.ndarray:
        return _membership(lines, self.caps).max(axis=1) >= 0

    def apply(
        self, run: RunFolder, lines: pd.DataFrame, candidates: OrderCandidates, alerts: Alerts
    ) -> tuple[pd.DataFrame, OrderCandidates]:
        from pipeline.models.allocation import allocate  # SciPy is slow to import, and most lists have no cap

        quantity, extra_cost = candidates
        prices = price_list(run, lines)
        value = np.nan_to_num(prices.value(quantity))
        member, limits = _membership(lines, self.caps), self.caps["cap"].to_numpy(float)
        found = allocate(value, extra_cost, member, limits, lines["series_id"].to_numpy())
        caps = self.caps.assign(
            floors=found.least.round(4), spent=found.used.round(4), shadow_price=found.shadow_price.round(6)
        )
        if not found.fits.all():
            raise CannotFitError(_too_small(caps[~found.fits]))

        chosen = np.arange(len(lines)), found.choice
        is_cut = quantity[chosen] < lines["quantity"].to_numpy(float)
        # Of a line's caps, the one that is dearest, or else has the least room, is the one to raise.
        rank = np.lexsort((found.used - limits, found.shadow_price)).argsort()
        tightest = member[chosen[0], np.where(member >= 0, rank[member], -1).argmax(axis=1)]
        cuts = lines.assign(
            wanted_quantity=lines["quantity"],
            quantity=quantity[chosen],
            value=value[chosen],
            wanted_price=prices.price(lines["quantity"].to_numpy(float)),
            price=prices.price(quantity[chosen]),
            value_cut=(lines["value"] - value[chosen]).round(4),
            expected_loss=extra_cost[chosen].round(4),
            cap=limits[tightest],
            cap_label=caps["label"].to_numpy()[tightest],
            shadow_price=np.where(member >= 0, caps["shadow_price"].to_numpy()[member], 0).sum(axis=1),
        )[is_cut]
        cuts["reason"] = pd.Series(_reasons(cuts), cuts.index, "str")
        run.write(ORDER_CUTS, cuts)

        def by_cap(amounts: np.ndarray) -> np.ndarray:
            line, scope = np.nonzero(member >= 0)
            return np.bincount(member[line, scope], amounts[line], len(caps)).round(4)

        totals = {"wanted": by_cap(value[:, -1]), "expected_loss": by_cap(extra_cost[chosen])}
        run.write(SPEND_CAPS, caps.assign(**totals, lines_cut=by_cap(is_cut).astype(int)))
        _alert_on_names(alerts, caps, basis_of(run))
        _alert_on_costs(alerts, lines[(member >= 0).any(axis=1)])
        _alert_on_expiry(alerts, cuts)
        bought = lines.assign(
            **{name: lines[name].mask(is_cut, cuts[name]) for name in ("quantity", "value", "reason")}
        )
        is_over = (member.max(axis=1, keepdims=True) >= 0) & (quantity > quantity[chosen][:, None])
        return bought, OrderCandidates(quantity, np.where(is_over, np.inf, extra_cost))


def _membership(lines: pd.DataFrame, caps: pd.DataFrame) -> np.ndarray:
    """Lines by scopes: the row in `caps` that the line counts against, or -1."""
    names = {
        "total": pd.Series("all", index=lines.index),
        "location": lines["location"],
        "category": lines["category"],
    }
    columns = []
    for scope, values in names.items():
        named = caps[caps["scope"] == scope]
        columns.append(np.append(named.index, -1)[pd.Index(named["name"]).get_indexer(pd.Index(values))])
    return np.column_stack(columns).astype(np.int64)


def _reasons(cuts: pd.DataFrame) -> list[str]:
    """Each line's `reason` for what was wanted, and then what a cap did to it."""
    names = "reason", "wanted_quantity", "quantity", "cap", "cap_label", "expected_loss", "shadow_price"
    return [
        f"{cut.reason} The cap of {exact(cut.cap)} on {cut.cap_label} cuts this from {exact(cut.wanted_quantity)} "
        f"to {exact(cut.quantity)}, giving up about {roughly(cut.expected_loss)} of expected profit; one more unit "
        f"of money would earn {cut.shadow_price:,.3f}." + _lost_break(cut)
        for cut in records(cuts, *names, "wanted_price", "price")
    ]


def _lost_break(cut: Any) -> str:
    if not (cut.quantity > 0 and cut.price > cut.wanted_price):
        return ""
    return f" That is below the price break, so each unit costs {exact(cut.price)} and not {exact(cut.wanted_price)}."


def _too_small(caps: pd.DataFrame) -> str:
    named = [
        f"- {cap.label}: the cap is {cap.cap:,.2f}, and they need {cap.floors:,.2f}."
        for cap in caps[:MOST_NAMED].itertuples()
    ]
    more = [f"- and {len(caps) - MOST_NAMED} more."] if len(caps) > MOST_NAMED else []
    heading = "[budget.spend] is too small for the critical and overridden items and displays, which are never cut."
    remedy = "Raise the cap in replenish.toml, or mark fewer items, and order again. No new list was published."
    return "\n".join([heading, *named, *more, remedy])


def _alert_on_expiry(alerts: Alerts, cut: pd.DataFrame) -> None:
    skus = cut["sku"][cut["shelf_life_days"].astype(float).between(0, BRIEF_LIFE_DAYS, inclusive="right")]
    if len(skus):
        harm = "lose more profit" if cut["customers_wait"][skus.index].any() else "lose more sales"
        message = (
            f"A spend cap cut {len(skus):,} line(s) of goods that expire, such as {skus.min()!r}. It costs a cut as if "
            f"their stock kept, so they may {harm} than `order_cuts` says. To spare one, set `is_critical`."
        )
        alerts.add("cut_ignores_expiry", "warning", message)


def _alert_on_names(alerts: Alerts, caps: pd.DataFrame, basis: RunFolder) -> None:
    planned, parents = (
        pd.concat([basis.read(POLICIES, shard, ["location", "category"]) for shard in basis.shards]),
        read_tree(basis).parents,
    )
    known = {scope: set(planned[scope].unique()) for scope in planned}
    for scope, name in zip(caps["scope"], caps["name"], strict=True):
        if scope != "total" and name not in known[scope]:
            message = f'[budget.spend] names the {scope} "{name}", which no planned item has, so that cap does nothing.'
            alerts.add("unknown_spend_cap", "warning", f"{message} Spell it as the table `policies` does.")
        if scope == "location" and (source := parents.get(name)):
            message = (
                f'[budget.spend] names the location "{name}", which is supplied by "{source}" and buys nothing, so '
                "that cap does nothing. Cap the location that buys."
            )
            alerts.add("unknown_spend_cap", "warning", message)


def _alert_on_costs(alerts: Alerts, capped: pd.DataFrame) -> None:
    if unvalued := capped["value"].isna().sum():
        message = (
            f"{unvalued:,} line(s) under a spend cap have no cost or price, so they are bought in full and not "
            "counted: real spend is higher. They have no `value` in `orders`. Give their `unit_cost` in items."
        )
        alerts.add("uncosted_spend", "warning", message)
    if assumed := (is_assumed := capped["value"].notna() & ~capped["has_margin"]).sum():
        shortage = "shortage" if capped["customers_wait"][is_assumed].any() else "lost sale"
        message = (
            f"{assumed:,} line(s) under a spend cap have no known margin, so the cost of a {shortage} is assumed. "
            "Give `unit_cost` and `unit_price`, or `shortage_cost`, in items."
        )
        alerts.add("assumed_margin", "warning", message)
