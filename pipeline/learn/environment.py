"""A Gymnasium environment in which an outside agent orders for a project's items, in the one simulator."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

import numpy as np

from pipeline.errors import InputError
from pipeline.learn.episodes import MOST_SERIES, Source, choose_series, draw, load_paths
from pipeline.learn.items import Items
from pipeline.schema.artifacts.run import Snapshot
from pipeline.simulation.engine import new_state, restart, schedule_receipt, serve
from pipeline.simulation.lot_sizing import buyable
from pipeline.simulation.metrics import precise_tally, score, window_of
from pipeline.simulation.policy import as_policy, order_quantity
from pipeline.storage.basis import published_run

try:
    import gymnasium
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "The environment needs Gymnasium. Install the `learn` extra: pip install -c constraints.txt '.[learn]'",
        name=error.name,
    ) from error

ID = "replenish/Inventory-v0"
LARGEST_ORDER = 2  # Conventional: times the published policy's order-up-to level.
RECENT_DAYS = 91  # Conventional: on history, the forecast's level is that of these days before each review.
Observation = dict[str, np.ndarray]


class InventoryEnv(gymnasium.Env[Any, np.ndarray]):
    """An episode is one item at one location, and a step runs from one of its reviews to the next.

    The action and the observed quantities are shares of the item's largest order, so that all items look alike.
    """

    def __init__(
        self,
        project: str | Path = ".",
        *,
        sku: str | None = None,
        location: str | None = None,
        abc: str | None = None,
        source: Source = "scenarios",
        reviews: int = 52,
    ) -> None:
        if source not in get_args(Source):
            raise InputError(f"source is {source!r}. It must be 'scenarios' or 'history'.")
        if abc not in (None, "A", "B", "C"):
            raise InputError(f"abc is {abc!r}. It must be 'A', 'B' or 'C'.")
        if not isinstance(reviews, int | np.integer) or reviews < 1:
            raise InputError(f"reviews is {reviews!r}. It must be a whole number, 1 or more.")
        run = published_run(Path(project))
        chosen = choose_series(run, sku, location, most=run.load(Snapshot).series)
        chosen = chosen[chosen["abc"] == abc] if abc else chosen
        self._paths = load_paths(run, chosen.reset_index(drop=True)[:MOST_SERIES], source)
        self._reviews, self._recent = reviews, run.timeline.periods(RECENT_DAYS) if source == "history" else 0
        self._now = self._end = 0

        items = self._paths.items
        self._spans, self._horizon = max(int(items.usual_lead.max()) - 1, 1), int(max(items.usual_lead + items.review))
        sizes = {"stock": 1, "due": self._spans, "overdue": 1, "forecast": 1, "season": self._horizon}
        sizes |= {"timing": 3, "lots": 2, "costs": 3}
        boxes = {name: gymnasium.spaces.Box(0, np.finfo(np.float32).max, (size,)) for name, size in sizes.items()}
        self.observation_space = gymnasium.spaces.Dict(list(boxes.items()))
        self.action_space = gymnasium.spaces.Box(0, 1, (1,))
        given = {"sku": sku, "location": location, "abc": abc, "source": source, "reviews": reviews}
        self.spec = replace(gymnasium.spec(ID), kwargs={"project": str(run.project), **given})

    def reset(self, *, seed: int | None = None, options: dict | None = None) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        row = self.np_random.integers(len(self._paths.names))
        self._name = self._paths.names.loc[row, ["sku", "location"]].to_dict()
        self._review = int(self._paths.items.review[row])
        self._now, self._end = self._recent, self._recent + self._reviews * self._review
        self._drawn = draw(self._paths, np.array([row]), self._end + self._horizon, self.np_random)
        self._item = item = Items(*(field[0] for field in self._drawn.items))
        self._policy = policy = as_policy(item.policies)
        highest = max(policy.order_up_to, policy.reorder_point + float(item.usual_order))
        self._largest = buyable(float(np.ceil(LARGEST_ORDER * highest)), policy.min_order, policy.pack_size)
        self._state = new_state(self._end + 1, 1)
        restart(self._state, self._drawn.opening)
        self._open: list[tuple[int, int, float]] = []  # each order's due period, true arrival and quantity
        return self._observe(), self._info()

    def step(self, action: np.ndarray) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        if self._now == self._end:
            raise gymnasium.error.ResetNeeded("No episode is under way. Call reset() first.")
        share = np.asarray(action, float)
        if share.size != 1 or not 0 <= share.item() <= 1:
            raise ValueError(
                f"The action must be one share of info['largest_order'], from 0 to 1, not {action}. "
                "If the agent's actions are unbounded, wrap the environment in gymnasium.wrappers.ClipAction."
            )
        item, state, demand, start = self._item, self._state, self._drawn.demand, self._now
        quantity = buyable(float(round(share.item() * self._largest)), self._policy.min_order, self._policy.pack_size)
        arrival, self._now = start + int(self._drawn.lead[start, 0]), start + self._review
        schedule_receipt(state, 0, arrival, quantity)
        serve(state, demand, start, self._now)
        self._open.append((start + int(item.usual_lead), arrival, quantity))
        self._open = [order for order in self._open if order[1] > self._now]

        wanted, sales, closing = (
            each[start : self._now, 0].astype(float) for each in (demand, state.sales, state.closing)
        )
        tally = precise_tally(1, is_in_quanta=True)
        score(tally, state, demand, window_of(start, self._now, self._review))
        cost = item.holding_cost * tally.stock[0] + item.shortage_cost * tally.unmet[0]
        cost += item.order_cost * (quantity > 0)
        outcome = {"ordered": quantity, "demand": wanted, "sales": sales, "closing": closing}
        info = self._info() | {name: quanta * item.quantum for name, quanta in outcome.items()}
        return self._observe(), -float(cost), False, self._now == self._end, info

    def _observe(self) -> Observation:
        item, now, due = self._item, self._now, np.zeros(self._spans + 1)
        for period, _, quantity in self._open:
            due[max(period - now, 0)] += quantity
        level, season = self._forecast()
        quantities = {
            "stock": self._state.on_hand + self._state.arriving[now],
            "due": due[1:],
            "overdue": due[:1],
            "forecast": [level],
            "lots": [self._policy.min_order, self._policy.pack_size],
        }
        costs = np.array([item.holding_cost, item.shortage_cost, item.order_cost / self._largest])
        seen = {name: np.divide(quanta, self._largest) for name, quanta in quantities.items()}
        seen["timing"] = np.array([item.review, item.usual_lead, item.lead_std]) / self._horizon
        seen |= {"season": season, "costs": costs / (costs.sum() or 1)}
        return {name: values.astype(np.float32) for name, values in seen.items()}

    def _forecast(self) -> tuple[float, np.ndarray]:
        """Demand in an average period, and the multiple of it that is expected in each coming one."""
        now, forecast = self._now, self._item.forecast
        level = float(forecast.mean())
        season = forecast / (level or 1)
        if self._recent:  # the run's level was fitted on demand that this episode has yet to meet
            recent = slice(now - self._recent, now)
            level = float(self._drawn.demand[recent].sum() / max(season[recent].sum(), 1))
        return level, season[now : now + self._horizon]

    def _info(self) -> dict[str, Any]:
        standard = order_quantity(self._policy, float(self._state.on_hand[0] + self._state.on_order[0]))
        action = np.array([standard / self._largest], np.float32)
        return self._name | {"largest_order": float(self._largest * self._item.quantum), "standard_action": action}


gymnasium.register(ID, entry_point=f"{__name__}:{InventoryEnv.__name__}")
