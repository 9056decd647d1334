"""The learned policy's order beside the standard one, and in its place for the classes that are promoted."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.formatting import exact
from pipeline.learn import saved
from pipeline.learn.items import items_of, read_rows
from pipeline.learn.shared import SPANS, bounded, learned_order, view_of
from pipeline.learn.unrolled import span_of
from pipeline.optimize.order_problem import OrderProblem, Wanted
from pipeline.optimize.order_reasons import records
from pipeline.schema.tables.alerts import ALERTS
from pipeline.schema.tables.learned import LEARNED_ORDERS
from pipeline.storage.alerts import Alerts
from pipeline.storage.basis import basis_of
from pipeline.storage.run_folder import RunFolder


def take_policy(run: RunFolder) -> None:
    """Copy it into the run, so that every shard uses the same one. Without it, the standard orders still go out."""
    alerts, promoted = Alerts(), run.settings.learn.promote
    (run.path / saved.FILE).unlink(missing_ok=True)  # these three are of an earlier try
    run.discard(LEARNED_ORDERS)
    run.discard(ALERTS, where=lambda part: part == "learned")
    if (run.project / saved.FILE).exists() or promoted:
        try:
            saved.save(run.path, _usable(run))
        except InputError as error:
            alerts.add("learned_policy_unused", "warning", f"Every order is the standard one. {error}")
        alerts.write(run, "learned")
    if not (run.path / saved.FILE).exists():
        run.write(LEARNED_ORDERS, pd.DataFrame())


def _usable(run: RunFolder) -> saved.Saved:
    if not (run.project / saved.FILE).exists():
        raise InputError(f"`learn.promote` is set, but there is no {saved.FILE}. Train it with `replenish learn`.")
    policy = saved.load(run.project, basis_of(run).settings.period)
    if policy.as_of > run.as_of:
        raise InputError(f"The learned policy was trained as of {policy.as_of}, so it has seen later sales.")
    return policy


def follow_learned(run: RunFolder, shard: str, problem: OrderProblem, wanted: Wanted, is_surging: np.ndarray) -> Wanted:
    if not (run.path / saved.FILE).exists():
        return wanted
    rows, transit = problem.rows, problem.transit
    basis, settings = basis_of(run), run.settings.learn
    policy, planned = saved.load(run.path, basis.settings.period), read_rows(basis, shard).loc[rows.index]
    # The learned policy has met no promises to customers.
    is_taken = (planned["is_learnable"] & ~rows["is_overridden"] & ~rows["has_promises"]).to_numpy(bool) & ~is_surging
    lines, items = rows[is_taken].assign(quantity=wanted.quantity[is_taken]), items_of(basis, shard, planned[is_taken])

    place = np.repeat(np.arange(len(rows)), np.diff(transit.starts))
    is_open, due = is_taken[place], np.zeros((SPANS, len(lines)))
    line = (np.cumsum(is_taken) - 1)[place[is_open]]
    wait = np.where(transit.due[is_open] >= 0, transit.due[is_open], items.usual_lead[line] - transit.age[is_open])
    np.add.at(due, (span_of(wait, items.usual_lead[line], SPANS), line), transit.quantity[is_open])
    stock, standard = (np.round(lines[name].to_numpy(float) / items.quantum, 6) for name in ("on_hand", "quantity"))
    learned = learned_order(policy.weights, view_of(items), problem.forecast.elapsed, stock, due) * lines[
        "is_due"
    ].to_numpy(bool)

    is_promoted = lines["abc"].isin(settings.promote).to_numpy(bool)
    chosen = np.where(is_promoted, bounded(learned, standard, items, settings.max_change), standard)
    lines = lines.assign(
        standard_quantity=lines["quantity"],
        learned_quantity=(learned * items.quantum).round(6),
        chosen_quantity=lines["quantity"].where(np.isclose(chosen, standard, 1e-9), (chosen * items.quantum).round(6)),
        is_promoted=is_promoted,
        trained_before=policy.as_of,
    )
    run.write(LEARNED_ORDERS, lines[(learned > 0) | (standard > 0)], shard)
    places, is_changed = np.flatnonzero(is_taken), (lines["chosen_quantity"] != lines["quantity"]).to_numpy(bool)
    wanted = wanted.revised(places, quantity=lines["chosen_quantity"], learned_quantity=lines["learned_quantity"])
    return wanted.revised(places[is_changed], learned_note=_notes(lines[is_changed], settings.max_change))


def _notes(lines: pd.DataFrame, max_change: float) -> list[str]:
    return [
        f"The standard order is {exact(line.standard_quantity)}, but class {line.abc} follows the learned policy, "
        f"which orders {exact(line.learned_quantity)}."
        + f" Within {exact(100 * max_change)}% of the standard, that is {exact(line.chosen_quantity)}."
        * (line.chosen_quantity != line.learned_quantity)
        for line in records(lines, "abc", "standard_quantity", "learned_quantity", "chosen_quantity")
    ]
