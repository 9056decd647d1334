"""The learned policy's order beside the standard one, and in its place for the classes that are promoted."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.extensions.adjustments.days import Days
from pipeline.extensions.adjustments.matching import read_or_empty
from pipeline.extensions.adjustments.outlook import coming_plans
from pipeline.extensions.surges.orders import Surges, read_recent
from pipeline.extensions.surges.recent_sales import judged_periods
from pipeline.formatting import exact
from pipeline.learn import first_format, saved
from pipeline.learn.history import load_memory
from pipeline.learn.items import Items, items_of, read_rows
from pipeline.learn.memory import Memory, with_sales
from pipeline.learn.shared import bounded, learned_order
from pipeline.learn.unrolled import span_of
from pipeline.optimize.order_problem import OrderProblem, Wanted
from pipeline.optimize.order_reasons import records
from pipeline.schema.artifacts.adjustments import ADJUSTED, CLOSED_DATES
from pipeline.schema.artifacts.demand import SurgeBaseline
from pipeline.schema.artifacts.orders import RECENT_MARKS, RECENT_SALES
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


def follow_learned(
    run: RunFolder, shard: str, series: pd.DataFrame, problem: OrderProblem, wanted: Wanted, surges: Surges
) -> Wanted:
    if not (run.path / saved.FILE).exists():
        return wanted
    rows, is_surging = problem.rows, surges.is_surging[problem.rows.index]
    basis, settings = basis_of(run), run.settings.learn
    policy, planned = saved.load(run.path, basis.settings.period), read_rows(basis, shard).loc[rows.index]
    # The learned policy has met no promises to customers, and history does not show what a planner expects.
    is_taken = (planned["is_learnable"] & ~rows["is_overridden"] & ~rows["has_promises"]).to_numpy(bool) & ~is_surging
    if policy.format == saved.FORMAT and basis.has(ADJUSTED, shard):
        is_taken &= ~rows["series_id"].isin(coming_plans(basis, shard)[0]["series_id"]).to_numpy()
    lines, items = rows[is_taken].assign(quantity=wanted.quantity[is_taken]), items_of(basis, shard, planned[is_taken])

    stock, position, standard = (
        np.round(lines[name].to_numpy(float) / items.quantum, 6) for name in ("on_hand", "position", "quantity")
    )
    if policy.format == saved.FORMAT:
        memory = _memory_today(run, shard, series, surges, lines)
        learned = learned_order(policy.weights, items, memory, problem.forecast.elapsed, position)
    else:
        due = _due_by_span(problem, is_taken, items)
        learned = first_format.order(policy.weights, items, problem.forecast.elapsed, stock, due)
    learned *= lines["is_due"].to_numpy(bool)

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


def _memory_today(run: RunFolder, shard: str, series: pd.DataFrame, surges: Surges, lines: pd.DataFrame) -> Memory:
    """The monthly run's, and then the sales of the whole periods since, as far as any have been loaded.

    Training met a history without closed days or one-off events, so recent sales that hold one are not read.
    """
    basis, place = basis_of(run), lines.index.to_numpy()
    memory, timeline = load_memory(basis, shard, place), basis.timeline
    with run.connect() as db:
        [(last_sale,)] = db.execute(f"SELECT max(date)::DATE FROM {RECENT_SALES.name}").fetchall()
    if last_sale is None or not basis.has(SurgeBaseline, shard):
        return memory
    baseline = basis.load(SurgeBaseline, shard)
    judged = judged_periods(timeline, baseline, run.as_of)
    start = max(judged.start, timeline.length)
    stop = min(judged.stop, timeline.index(run.as_of), timeline.index(last_sale) + 1)
    if stop <= start:
        return memory
    recent = read_recent(run, basis, shard, series, baseline).take(place)
    new, days = slice(start - judged.start, stop - judged.start), Days.of(timeline, start, stop)
    is_marked = lines["series_id"].isin(run.read(RECENT_MARKS, shard)["series_id"]).to_numpy()
    is_read = days.sums(~days.is_open(read_or_empty(run, CLOSED_DATES), lines["location"])) == 0
    is_read &= ~(is_marked | lines.index.isin(surges.found.index))[:, None]
    index = recent.forecast[:, new] / np.maximum(baseline.forecast[place, None], 1e-9)
    return with_sales(memory, recent.sold[:, new], index * is_read, recent.is_out[:, 0])


def _due_by_span(problem: OrderProblem, is_taken: np.ndarray, items: Items) -> np.ndarray:
    transit, due = problem.transit, np.zeros((first_format.SPANS, is_taken.sum()))
    place = np.repeat(np.arange(len(is_taken)), np.diff(transit.starts))
    is_open = is_taken[place]
    line = (np.cumsum(is_taken) - 1)[place[is_open]]
    wait = np.where(transit.due[is_open] >= 0, transit.due[is_open], items.usual_lead[line] - transit.age[is_open])
    np.add.at(due, (span_of(wait, items.usual_lead[line], first_format.SPANS), line), transit.quantity[is_open])
    return due


def _notes(lines: pd.DataFrame, max_change: float) -> list[str]:
    return [
        f"The standard order is {exact(line.standard_quantity)}, but class {line.abc} follows the learned policy, "
        f"which orders {exact(line.learned_quantity)}."
        + f" Within {exact(100 * max_change)}% of the standard, that is {exact(line.chosen_quantity)}."
        * (line.chosen_quantity != line.learned_quantity)
        for line in records(lines, "abc", "standard_quantity", "learned_quantity", "chosen_quantity")
    ]
