"""`replenish simulate`, and its tables."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

from pipeline.cli.output import report
from pipeline.errors import InputError
from pipeline.evaluate.what_if.comparison import CONFIDENCE, COSTS, MEASURES, WAITING, Comparison, Estimate, compare
from pipeline.evaluate.what_if.items import load_items
from pipeline.evaluate.what_if.page import comparison_page
from pipeline.evaluate.what_if.policies import PUBLISHED, Levels
from pipeline.evaluate.what_if.selection import select
from pipeline.publish.explain.layout import Table, lines
from pipeline.storage.basis import published_run
from pipeline.storage.files import replacing
from pipeline.storage.published import STORE

FEWEST_YEARS, MOST_YEARS = 30, 10_000  # Conventional: enough for a t interval, and a bound on memory.
SERVICE = ("fill_rate", "cycle_service")
IN_NETWORK = (
    "A location of the network is played alone: under every rule, its requests wait for its source as was "
    "planned. Real waits differ, and a rule can change them. Sources, their stock and their own customers are left out."
)


def simulate_project(
    project: Path,
    sku: str | None,
    location: str | None,
    cell: str | None,
    years: int,
    levels: tuple[float | None, ...],
    html: Path | None,
) -> None:
    if not FEWEST_YEARS <= years <= MOST_YEARS:
        raise InputError(f"--years is {years}. It must be from {FEWEST_YEARS} to {MOST_YEARS:,}.")
    own = Levels(*levels) if any(level is not None for level in levels) else None
    if own is not None:
        own.check()
    if html is not None and html.suffix.lower() not in (".html", ".htm"):  # a slip must not overwrite the user's data
        raise InputError(f"--html is {str(html)!r}. Give a file whose name ends in .html.")
    run = published_run(project)
    if html is not None and html.resolve().is_relative_to(run.project / STORE):
        raise InputError(f"{html} is among the published files, which must not change. Give --html another place.")
    rows, matching = select(run, sku, location, cell)
    if own is not None and matching > 1:
        raise InputError(f"Your levels are for one item-location, but {matching:,} match. Give a SKU and --location.")
    result = compare(load_items(run, rows), run.timeline.year, years, own, run.timeline.year * run.timeline.days)
    notes = _notes(result, matching) + [IN_NETWORK] * bool(rows["is_fed"].any())
    subject = f"class {cell.upper()}" if cell else sku
    where = f" at {rows['location'].iloc[0]}" if location or matching == 1 else ""
    together = f", {len(rows):,} item-locations together" if len(rows) > 1 else ""
    heading = f"Simulated {years:,} years of {subject}{where}{together}, by the run as of {run.as_of}."
    facts = {
        "run_id": run.run_id,
        "as_of": run.as_of,
        "years": years,
        "confidence": CONFIDENCE,
        "matching": matching,
        "items": rows[["sku", "location"]].sort_values(["sku", "location"]).to_dict("records"),
        "rules": [_facts(result, policy) for policy in result.figures],
        "notes": notes,
        "html": None,
    }
    if html is not None:
        _write(html, comparison_page(result, f"{subject}{where}", heading, notes, run.settings.report.currency))
        facts["html"], notes = html.resolve(), [*notes, f"The distributions are in {html}."]
    key = f"Each +/- is a {CONFIDENCE:.0%} confidence interval of the mean. Every rule meets the same years."
    report("\n\n".join([f"{heading}\n{key}", *_tables(result), *notes]), facts)


def _write(file: Path, page: str) -> None:
    try:
        with replacing(file) as scratch:
            scratch.write_text(page, encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write {file}: {error.strerror}. Give --html another place.") from None


def _facts(result: Comparison, policy: str) -> dict[str, Any]:
    return {
        "rule": policy,
        **result.levels.get(policy, Levels())._asdict(),
        **{measure: result.estimate(policy, measure)._asdict() for measure in MEASURES},
        "difference": {measure: result.difference(policy, measure)._asdict() for measure in MEASURES},
    }


def _notes(result: Comparison, matching: int) -> list[str]:
    notes = []
    if result.items < matching:
        notes.append(
            f"This is a sample of {result.items:,} of {matching:,} item-locations. The figures are the sample's."
        )
    if not result.demand.any():
        notes.append("No demand is forecast, so service is 100% under any rule.")
    for kind, count in result.uncosted.items():
        notes.append(
            f"Costs leave out {_words(kind)} for {count:,} of {result.items:,} item-locations, which have none."
        )
    if {"holding_cost", "shortage_cost"} & result.uncosted.keys():
        notes.append("Where a cost is missing, the exact rules use the costs that the published rule implies.")
    if result.perishable:
        notes.append("Stock expires under every rule, but the textbook and exact rules were chosen as if it kept.")
        notes.append("The published rule is played as it stands, without the allowance for age that `orders` makes.")
    return notes


def _tables(result: Comparison) -> list[str]:
    def table(title: str, measures: tuple[str, ...], is_paired: bool = False) -> str:
        shown = [measure for measure in measures if result.perishable or not measure.startswith("waste")]
        find = result.difference if is_paired else result.estimate
        policies = [policy for policy in result.figures if not is_paired or policy != PUBLISHED]
        rows = [
            [policy, *(_cell(find(policy, each), each in SERVICE, is_paired) for each in shown)] for policy in policies
        ]
        return _aligned([[title, *map(_words, shown)], *rows])

    levels = [
        [policy, *("-" if level is None else f"{level:,.10g}" for level in each)]
        for policy, each in result.levels.items()
    ]
    stock = ("mean_stock", "peak_stock", "waste")
    return [
        *([_aligned([["Levels", *map(_words, Levels._fields)], *levels])] if levels else []),
        table("Cost a year", ("cost", *COSTS)),
        table("Service and units", (*SERVICE, *stock)),
        *([table("Customers who wait", WAITING)] if result.waiting else []),
        table("Minus published", ("cost", *SERVICE, *stock), is_paired=True),
    ]


def _cell(estimate: Estimate, is_share: bool, is_signed: bool) -> str:
    if math.isnan(estimate.mean):
        return "-"
    mean, margin = ((100 if is_share else 1) * value for value in (estimate.mean, estimate.high - estimate.mean))
    digits = 2 if is_share or abs(mean) < 100 else 0 if margin >= 5 else 1
    return f"{mean:{'+' * is_signed},.{digits}f}{'%' * is_share} +/-{margin:,.{digits}f}"


def _aligned(rows: list[list[str]]) -> str:
    return "\n".join(lines(Table(rows, "<".ljust(len(rows[0]), ">"))))


def _words(name: str) -> str:
    return name.replace("_", " ")
