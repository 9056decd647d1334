"""The company's books: all that replenish is told of a world."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from benchmarks.games.world import KEY, Ledger, World

# Gives each source's table on the morning of a period.
Records = Callable[[World, Ledger, int], dict[str, pd.DataFrame]]


def cells(dates: pd.DatetimeIndex, items: pd.DataFrame, keep: np.ndarray, **columns: np.ndarray) -> pd.DataFrame:
    """One row for each kept cell of periods-by-series arrays."""
    t, i = np.nonzero(keep)
    keys = {"date": dates.date[t]} | {name: items[name].array.take(i) for name in KEY}
    return pd.DataFrame(keys | {name: values[t, i] for name, values in columns.items()})


def export(world: World, ledger: Ledger, t: int) -> dict[str, pd.DataFrame]:
    """The records on the morning of period `t`. Promotions are known ahead, and an open order is never forgotten."""
    dates, items = world.dates, world.items
    periods = np.arange(len(world.demand))[:, None]
    now, seen = periods[:t], periods >= world.first_seen(t)
    arrival = np.minimum(now + world.lead[:t], t)
    orders = cells(
        dates,
        items,
        (ledger.ordered[:t] > 0) & (seen[:t] | (arrival == t)),
        supplier=np.broadcast_to(items.supplier.to_numpy(), arrival.shape),
        quantity=ledger.ordered,
        receipt_date=np.where(arrival < t, dates.date[arrival], np.array(None)),
    )
    promoted = cells(dates, items, world.promotion & seen)
    stock = {"on_hand": ledger.closing}
    if world.waits:
        stock = {"on_hand": np.maximum(ledger.closing, 0), "committed": np.maximum(-ledger.closing, 0)}
    return {
        "sales": cells(dates, items, (ledger.sales[:t] > 0) & seen[:t], quantity=ledger.sales),
        "stock": cells(dates, items, (now >= world.launch) & seen[:t], **stock),
        "purchase_orders": orders.rename(columns={"date": "order_date"}),
        "promotions": promoted.rename(columns={"date": "start_date"}).assign(end_date=promoted.date),
        "items": items,
    }
