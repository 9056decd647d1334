"""Rewrites the marked blocks of the manual from the stored results."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

from benchmarks.games.catalogue import ALL_SETS, SETS_OF_KIND, UNSEEDED, Game, all_games
from benchmarks.games.store import Result, Store

PAGES = ("docs/results.md", "README.md")
BLOCK = re.compile(r"(<!-- make results: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
NOT_PLAYED = "not played"


@dataclass(frozen=True)
class Column:
    title: str
    figure: str
    format: str = ".3f"
    is_first_seed: bool = False


COST = Column("Cost over tuned rule", "cost_vs_tuned")
COSTS = (COST, Column("Seed 0", "cost_vs_tuned", is_first_seed=True))
PLAIN_COSTS = (*COSTS, Column("Cost over textbook", "cost_vs_textbook"))
SERVICE = (
    Column("Fill rate", "fill_rate", ".1%"),
    Column("Promised", "fill_promised", ".1%"),
    Column("Steady third", "fill_steady", ".1%"),
    Column("Erratic third", "fill_erratic", ".1%"),
    Column("Stock over textbook", "stock_vs_textbook"),
)
FORECASTS = (
    Column("Pinball", "pinball"),
    Column("Covered by p90", "covered_p90", ".1%"),
    Column("Covered by p95", "covered_p95", ".1%"),
    Column("Lost sales recovered", "lost_recovered", ".2f"),
)
BUYING = (
    *COSTS,
    Column("Orders refused", "refused", ".3g"),
    Column("First plan over purchases", "plan_over_purchases", ".2f"),
)
CHALLENGE = (
    Column("Cost over the organiser's rule", "cost_vs_benchmark"),
    *(Column(f"{name.title()} window", f"{name}_window") for name in ("first", "second", "third")),
)
PARTIAL_DAYS = (Column("Lost sales restored", "restored", ".2f"), Column("Error over true demand", "error", ".1%"))
# Each block's kind of game, and its columns.
TABLES: dict[str, tuple[str, tuple[Column, ...]]] = {
    "cost": ("cost", PLAIN_COSTS),
    "service": ("service", SERVICE),
    "far": ("far", PLAIN_COSTS),
    "short": ("short", SERVICE),
    "untidy": ("untidy", PLAIN_COSTS),
    "waits": ("waits", PLAIN_COSTS),
    "forecasts": ("cost", FORECASTS),
    "buying": ("buying", BUYING),
    "challenge": ("challenge", CHALLENGE),
    "partial_days": ("partial_days", PARTIAL_DAYS),
}
HEADLINE_TITLES = (
    "Demand",
    "Cost, against the textbook rule tuned in hindsight",
    "Fill rate delivered when asked for 95%",
    "Stock, against the plain textbook rule at that fill rate",
)
HEADLINE_SETS = {
    "walmart": "Walmart, daily",
    "pasta": "Promoted pasta, daily",
    "vn2": "VN2 retail, weekly",
    "carparts": "Car parts, monthly",
    "aircraft": "Aircraft spares, monthly",
}


class Blocks:
    """The text of each block."""

    def __init__(self, store: Store, seeds: int) -> None:
        self.store, self.games = store, all_games(seeds)
        self.results = {game: result for game in self.games if (result := store.find(game))}

    def text(self, name: str) -> str:
        if name == "headline":
            return self._headline()
        return self._played() if name == "played" else self._table(*TABLES[name])

    def _by_seed(self, kind: str, name: str) -> dict[int, Result]:
        return {game.seed: each for game, each in self.results.items() if (game.kind, game.set) == (kind, name)}

    def _table(self, kind: str, columns: tuple[Column, ...]) -> str:
        is_seeded = kind not in UNSEEDED
        rows = [["Set", *["Seeds"] * is_seeded, *(column.title for column in columns)]]
        for name in SETS_OF_KIND[kind]:
            results = self._by_seed(kind, name)
            rows.append([name, *[str(len(results))] * is_seeded, *(_cell(each, results) for each in columns)])
        return _markdown(rows, self._notes((kind,)))

    def _headline(self) -> str:
        rows, counts = [list(HEADLINE_TITLES)], set()
        for name in ALL_SETS:
            cost, service = self._by_seed("cost", name), self._by_seed("service", name)
            counts |= {len(cost), len(service)} - {0}
            fill = f"{_mean(service, 'fill_rate'):.1%}" if service else NOT_PLAYED
            rows.append(
                [HEADLINE_SETS[name], _change(cost, "cost_vs_tuned"), fill, _change(service, "stock_vs_textbook")]
            )
        notes = self._notes(("cost", "service"))
        if counts == {1}:
            notes.insert(0, "Each figure is from one draw of costs and lead times.")
        elif counts:
            draws = " to ".join(map(str, sorted({min(counts), max(counts)})))
            notes.insert(0, f"Each figure is the mean over {draws} draws of costs and lead times.")
        return _markdown(rows, notes)

    def _played(self) -> str:
        minutes = sum(result.cpu_seconds for result in self.results.values()) / 60
        count = f"{len(self.results)} of the {len(self.games)} games"
        return f"The tables hold {count}, which took {minutes:.0f} CPU minutes to play.\n"

    def _notes(self, kinds: tuple[str, ...]) -> list[str]:
        """Which sets are absent, and which figures come from earlier code."""
        notes = []
        for kind in kinds:
            for name in SETS_OF_KIND[kind]:
                game = Game(kind, name)
                if not self._by_seed(kind, name) and not game.files(self.store.data):
                    notes.append(f"The data folder has no `{game.source}`.")
        older = {
            result.commit
            for game, result in self.results.items()
            if game.kind in kinds and not self.store.is_current(result)
        }
        if older:
            notes.append(f"This table holds games played on earlier code, at {' and '.join(sorted(older))}.")
        return list(dict.fromkeys(notes))


def _mean(results: dict[int, Result], figure: str) -> float:
    return fmean(result.figures[figure] for result in results.values())


def _cell(column: Column, results: dict[int, Result]) -> str:
    values = [each.figures[column.figure] for seed, each in results.items() if seed == 0 or not column.is_first_seed]
    if not values:
        return NOT_PLAYED
    mean, low, high = (format(value, column.format) for value in (fmean(values), min(values), max(values)))
    return mean if low == high else f"{mean} ({low} to {high})"


def _change(results: dict[int, Result], ratio: str) -> str:
    if not results:
        return NOT_PLAYED
    percent = round(100 * (_mean(results, ratio) - 1))
    return f"{abs(percent)}% {'less' if percent < 0 else 'more'}" if percent else "the same"


def _markdown(rows: list[list[str]], notes: list[str]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (rows[0], ["---"] * len(rows[0]), *rows[1:])]
    return "\n".join([*lines, *(["", " ".join(notes)] if notes else [])]) + "\n"


def write_pages(root: Path, store: Store, seeds: int) -> None:
    blocks = Blocks(store, seeds)
    for page in (root / name for name in PAGES):
        text = BLOCK.sub(lambda found: f"{found[1]}\n{blocks.text(found[2])}\n{found[3]}", page.read_text("utf-8"))
        page.write_text(text, "utf-8")
