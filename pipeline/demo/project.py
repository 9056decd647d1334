"""Writes the demo's folder, and never over a user's work."""

from __future__ import annotations

import hashlib
from datetime import date
from pathlib import Path

import pyarrow as pa
import pyarrow.csv

from pipeline.demo.exports import generate
from pipeline.demo.medicines import (
    CAMPAIGN_CATEGORY,
    COUNTRY,
    CRITICAL_CATEGORY,
    DEPOTS,
    FREIGHT_SUPPLIER,
    FRIDAY_SUPPLIER,
    MINIMUM_SUPPLIER,
    SLIPPING_SUPPLIER,
)
from pipeline.demo.timeline import AS_OF, START
from pipeline.errors import InputError
from pipeline.schema.settings import FILE_NAME
from pipeline.storage.files import replacing

NOTE_NAME = "GENERATED.md"
DATA_FOLDER = "data"
LEFT_BY_RUNS = ("warehouse.", "runs", "publi", ".")  # how the names start; hidden files are locks and scratch

NOTE = f"""\
# Generated data

`replenish demo` generated this pharmaceutical distributor. The generic names are real medicines; every
supplier, depot, price, sale and order is invented. Results on it say nothing about accuracy on real sales.

History starts on {START}. To run it again: `replenish run --as-of {AS_OF}`,
and then `replenish orders --as-of {AS_OF}`. The report is published/report.html.

Things to look for:

- Antibiotics and cold remedies peak in winter, and allergy tablets in early summer.
- The buyer held a fixed number of days of recent sales, so seasons, promotions and erratic items caused stockouts.
- A warehouse buys from the suppliers and feeds three depots. It sees only their orders, and has never failed one,
  so it holds more than it needs.
- {SLIPPING_SUPPLIER} has been delivering later and later, while its quote has stayed the same.
- Some specialist medicines are critical, and a few items have a shelf life.
- Some items are new, some are discontinued, and one `replaces` another.
- Public holidays sell like Sundays, and allergy tablets follow the pollen index. See `demand_effects`.
- Customers wait for {CRITICAL_CATEGORY.lower()} medicines. What they are owed is `committed` in the stock file.
- {DEPOTS[-1].name} is about to close for a week, and a planner expects a campaign to lift {CAMPAIGN_CATEGORY.lower()}.
- Suppliers have set new terms: see `supplier_orders` and `waiting_orders`. {MINIMUM_SUPPLIER} has a minimum,
  {FRIDAY_SUPPLIER} takes orders on Fridays, and {FREIGHT_SUPPLIER} charges by the load and is about to shut down.

Items to try with `replenish explain`:

- {{booked}} has a large customer order, which is bought in time. The one for {{late}} will be late.
- {{kit}} is a kit. Its sales count as those of {{components[0]}} and {{components[1]}}.
- {{launch}} is about to be launched, and borrows the demand of {{model}}.
- {{display}} sells slowly, but has a display to fill.
- {{discounted[0]}}, {{discounted[1]}} and {{discounted[2]}} have price breaks.

`replenish demo` writes here again only while the files still have these SHA-256 sums:

"""

SETTINGS = f"""\
# A generated pharmaceutical distributor: see {NOTE_NAME}.
# Change a setting, then: replenish run --as-of {AS_OF}

period = "day"  # or "week" or "month"; finer rows are summed

[policy]
objective = "fill_rate"  # or "cycle_service", or "cost"
targets = {{ A = 0.99, B = 0.95, C = 0.90 }}  # by class; a cell such as AZ may override
review_days = 7  # how often the buyer orders
holding_rate = 0.25  # of unit cost, per year
order_cost = 4  # per order line

[network]
same_review_day = false  # the depots order each supplier's goods on a different weekday

[calendar]
country = "{COUNTRY}"  # whose public holidays may move demand

[report]
currency = "€"  # shown with money; nothing is converted

# Paths are relative to this file, and may be globs. Only sales are required.
[sources.sales]
path = "data/sales.csv"
# Where your columns have other names:
# columns = {{ sku = "ItemCode", date = "InvoiceDate", quantity = "Qty" }}

# Closing stock shows when sales fell short of demand, and what waiting customers are owed.
[sources.stock]
path = "data/stock.csv"

# Lead times are learnt from orders. One with no receipt_date is open.
[sources.purchase_orders]
path = "data/purchase_orders.csv"

# Costs, packs, minimum orders and quoted lead times; launches, displays and whose customers wait.
[sources.items]
path = "data/items.csv"

# Past promotions, and planned ones.
[sources.promotions]
path = "data/promotions.csv"

# Who supplies whom. The depots' orders name the warehouse as their supplier.
[sources.network]
path = "data/network.csv"

# Routes by which one depot's spare stock may go to another.
[sources.lanes]
path = "data/lanes.csv"

# The lines that customers have booked, and that have not been shipped.
[sources.customer_orders]
path = "data/customer_orders.csv"

# What each kit holds.
[sources.kits]
path = "data/kits.csv"

# Closures, and planners' adjustments to the forecast.
[sources.events]
path = "data/events.csv"

# Outside series. One is used only if it improves the forecast.
[sources.signals]
path = "data/signals.csv"

# Minimums, freight and order days. Loads are in kilograms here.
[sources.suppliers]
path = "data/suppliers.csv"

# Lower prices for larger orders.
[sources.price_breaks]
path = "data/price_breaks.csv"
"""


def write_project(folder: Path, items: int = 500) -> date:
    """Write the same generated project every time, and return the as-of date to run it for."""
    earlier_files = _earlier_demo(folder)
    tables, examples = generate(items)
    files = {f"{DATA_FOLDER}/{name}.csv": _csv(table) for name, table in tables.items()}
    files[FILE_NAME] = SETTINGS.encode()
    note = NOTE.format(**examples._asdict()) + "".join(_sum_line(name, content) for name, content in files.items())
    try:
        # In this order, whatever an interruption leaves still matches the note.
        for path in earlier_files:
            path.unlink()
        for name, content in {NOTE_NAME: note.encode(), **files}.items():
            with replacing(folder / name) as scratch:
                scratch.write_bytes(content)
    except OSError as error:
        raise InputError(f"Cannot write the demo to {folder}: {error.strerror}. Name another folder.") from None
    return AS_OF


def _earlier_demo(folder: Path) -> list[Path]:
    """The files of an earlier demo, which may be replaced. Anything else in the folder is an error."""
    if not folder.exists():
        return []
    if not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a new or empty folder for the demo.")
    entries = sorted(folder.iterdir())
    note = ""
    if (folder / NOTE_NAME).is_file():
        note = (folder / NOTE_NAME).read_text(encoding="utf-8", errors="replace")
    if note.startswith(NOTE[: NOTE.index(" this ")]):
        entries = [path for path in entries if path.name != NOTE_NAME and not path.name.startswith(LEFT_BY_RUNS)]
        if (folder / DATA_FOLDER).is_dir():
            entries.remove(folder / DATA_FOLDER)
            entries += sorted((folder / DATA_FOLDER).glob("[!.]*"))
    for path in entries:
        name = path.relative_to(folder).as_posix()
        if not (path.is_file() and f"  {name}\n" in note and _sum_line(name, path.read_bytes()) in note):
            raise InputError(
                f"{folder} holds {name}, which the demo did not write or which has been changed since. "
                "Name a new or empty folder for the demo, or use `replenish run` on this one."
            )
    return entries


def _sum_line(name: str, content: bytes) -> str:
    return f"    {hashlib.sha256(content).hexdigest()}  {name}\n"


def _csv(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    pyarrow.csv.write_csv(table, sink)
    return sink.getvalue().to_pybytes()
