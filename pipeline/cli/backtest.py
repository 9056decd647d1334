"""Runs a backtest, and says how it ended."""

from __future__ import annotations

from datetime import date
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq

from pipeline.cli.output import report, say
from pipeline.cli.summary import run_facts
from pipeline.extensions.learned.backtest_inputs import is_wanted
from pipeline.runner.backtest import backtest
from pipeline.schema.artifacts.run import BacktestScope, Snapshot
from pipeline.schema.tables.backtest import BACKTEST
from pipeline.schema.tables.learned import LEARNED_COMPARISON
from pipeline.storage import published
from pipeline.storage.run_folder import RunFolder

WARM_UP_DAYS = 150  # Conventional: in fewer, the opening stock still shows in the means


def backtest_project(project: Path, first: date, last: date) -> None:
    run = backtest(project, first, last, lambda step: say(f"  {step}"))
    rows = pq.read_table(run.part(BACKTEST)).sort_by([("abc", "ascending"), ("rule", "ascending")])
    learned = pq.read_table(run.part(LEARNED_COMPARISON)).sort_by("abc").to_pylist()
    report("\n" + summarize(run), run_facts(run) | {"backtest": rows.to_pylist(), "learned_comparison": learned})


def summarize(run: RunFolder) -> str:
    rows = run.read(BACKTEST).sort_values(["abc", "rule"])
    ours, theirs = (row for _, row in rows[rows["abc"] == "total"].iterrows())
    basis = ours["weighted_by"]
    columns = {
        "fill_rate": ("Fill rate", ".1%"),
        "cycle_service": ("Cycle", ".1%"),
        "promised_service": ("Promised", ".1%"),
        f"stock_{basis}": (f"Stock {basis}", ",.0f"),
        f"matched_stock_{basis}": ("At equal fill", ",.0f"),
        "total_cost": ("Total cost", ",.0f"),
    }
    table = pd.DataFrame({"Class": rows["abc"], "Rule": rows["rule"]})
    for name, (title, form) in columns.items():
        table[title] = ["-" if pd.isna(value) else format(value, form) for value in rows[name]]
    heading = (
        f"Backtest of {ours['from_date']:%Y-%m-%d} to {ours['to_date']:%Y-%m-%d}: "
        f"{ours['items']:,} item-locations, service by {basis} of demand."
    )
    lines = [heading, "", table.to_string(index=False), "", _verdict(ours, theirs), *_waits(ours, theirs)]
    return "\n".join([*lines, *_learned(run), *_caveats(run, ours)])


def _learned(run: RunFolder) -> list[str]:
    rows = run.read(LEARNED_COMPARISON).sort_values("abc")
    if rows.empty:
        missing = "The learned policy is not compared: in the first month it applied to no item that could be played."
        return [missing] if is_wanted(run) else []

    def shares(name: str) -> list[str]:
        return ["-" if pd.isna(share) else f"{share:.1%}" for share in rows[name]]

    def savings(name: str) -> list[str]:
        ends = zip(shares(name), shares(f"{name}_low"), shares(f"{name}_high"), strict=True)
        return [f"{share} ({'too few items' if low == '-' else f'{low} to {high}'})" for share, low, high in ends]

    table = {
        "Class": rows["abc"],
        "Standard fill": shares("standard_fill_rate"),
        "Learned fill": shares("learned_fill_rate"),
        "Cost saved": savings("saving"),
        "If promoted": savings("promoted_saving"),
    }
    heading = (
        f"The learned policy, trained on rows before {rows['trained_before'].iloc[0]:%Y-%m-%d}, against the monthly "
        f"rule: {rows['items'].iloc[-1]:,} item-locations."
    )
    note = "The intervals are at 95%. One that spans 0 shows no difference."
    return ["", heading, "", pd.DataFrame(table).to_string(index=False), "", note, ""]


def _verdict(ours: pd.Series, theirs: pd.Series) -> str:
    held, needed = (row[f"matched_stock_{ours['weighted_by']}"] for row in (ours, theirs))
    if not needed > 0:
        return "No safety stock gives the textbook rule the same fill rate, so their stock cannot be compared."
    side = "less" if held <= needed else "more"
    return f"At equal fill rate, replenish holds {abs(held / needed - 1):.0%} {side} stock than the textbook rule."


def _waits(*totals: pd.Series) -> list[str]:
    return [
        f"Under the {row['rule']} rule, customers were owed {row['backorder_units']:,.1f} units on average, and a back "
        f"order waited {row['wait_days']:,.1f} days."
        for row in totals
        if pd.notna(row["wait_days"])
    ]


def _caveats(run: RunFolder, total: pd.Series) -> list[str]:
    scope = run.load(BacktestScope)
    share = 0 if pd.isna(total["estimated_share"]) else total["estimated_share"]
    lines = [
        f"This is a simulation. Demand in past stockouts is estimated ({share:.1%} of all demand), and lead times",
        "are drawn from those learnt, the same draws for both rules.",
    ]
    if not run.load(Snapshot).has_stock:
        lines.append("With no stock history, past stockouts are unknown: sales stand for demand.")
    if (total["to_date"] - total["from_date"]).days < WARM_UP_DAYS:
        lines.append("Over so few months, the opening stock that both rules share hides part of their difference.")
    if unplayed := scope.unplayed_units:
        left_out = unplayed / (unplayed + total["demand_units"])
        lines.append(f"Not played: {left_out:.1%} of units, of items discontinued or too new to have a plan.")
    if scope.joint:
        lines.append("The network is played as one. Stock counts every level, but not what is in transit.")
        lines.append("The textbook rule sets each location alone, on all the customer sales that it serves.")
    if apart := scope.apart:
        lines.append(f"{apart:,} item-locations of the network hold goods that expire. Their sources are not played:")
        lines.append("they are taken to be never short, and to send fresh stock.")
    if uncosted := total["uncosted_items"]:
        lines.append(f"Costs leave out {uncosted:,} item-locations with no holding, shortage or waste cost.")
    publication = published.current(run.project)
    is_latest = publication is not None and any(entry.run_id == run.run_id for entry in publication.latest)
    name = "`backtest`" if is_latest else f"`history.backtest`, as of {run.as_of} (`main` holds a later one),"
    if is_latest:
        lines.append(f"Report: {run.project / published.LINK / published.REPORT}")
    return [*lines, f"Results: the table {name} in {run.project / published.LINK / published.DATABASE}"]
