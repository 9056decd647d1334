"""Tells which source a file is, from its columns and its name."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from pipeline.ingest.init.draft import Reading
from pipeline.ingest.init.forms import BY_SOURCE, ON_ORDER, SURE, strength
from pipeline.ingest.init.judging import Clues, judge
from pipeline.ingest.init.lines import choose_rows
from pipeline.ingest.init.sample import Column, Sample
from pipeline.ingest.init.shapes import date_parts, lacks, missing, reading_as
from pipeline.ingest.init.systems import known_readings
from pipeline.ingest.init.vocabulary import ideas_of
from pipeline.ingest.parsing.casts import NO, YES
from pipeline.ingest.parsing.column_mapping import recognise
from pipeline.schema.tables import INPUTS

Columns = dict[str, dict[str, str]]  # for each source, the file's column for each of ours that it surely has
MOVEMENT_SHARE = 0.2  # Conventional: stock is below zero less often than this, and movements more often
LEVEL = {"STOCK", "AVAILABLE", "CLOSING"}  # the ideas that make a quantity a level of stock
SELLING = {"SOLD", "SALES", "CUSTOMER"}
TERMS = {"unit_cost", "lead_time_days", "pack_size"}

# In order: `purchase_order_items` is orders, and `item_sales` is sales.
NAME_WORDS = {
    "overrides": r"overrides?",
    "promotions": r"promo(tion)?s?",
    "purchase_orders": r"purchas\w+|po|receipts|supplier orders|einkauf|achats|compras",
    "sales": r"sales?|sold|demand|invoices?|verk(a|ä|ae)ufe?|absatz|umsatz|ventes|ventas|vendas",
    "lots": r"lots?|batches|expiry",
    "stock": r"stocks?|inventory|on ?hand|(lager)?bestand|inventaire|invent[aá]rio|existencias|estoque",
    "items": r"items?|products?|articles?|skus?|catalog(ue)?|master"
    r"|artikel(stamm)?|produkte|produits|produc?tos|art[ií]culos",
    "events": r"events?",
    "lanes": r"lanes?",
    "network": r"network",
    "signals": r"signals?|weather",
    "kits": r"kits?|bundles?|boms?|bills? of materials?",
    "customer_orders": r"customer orders?|back ?orders?|order ?book|bookings",
    "price_breaks": r"(price|quantity|qty) ?(breaks?|tiers?)|(volume|quantity|bulk) discounts?|tiered prices",
    "suppliers": r"suppliers?|vendors?",
}


def identify(origin: str, header: list[str], sample: Sample | None = None, clues: Clues | None = None) -> list[Reading]:
    """No reading means that the file does not say what it is. With no sample, only the names of columns count."""
    if known := known_readings(header):
        return known
    sample, clues = sample or Sample([Column(name) for name in header]), clues or Clues(by_name(origin))
    columns = {name: _sure_columns(name, sample, clues) for name in INPUTS}

    def read(source: str, label: str) -> Reading:
        return _read(source, label, origin, sample, clues)

    # An item master may have the same columns, so it takes the name too, which outranks `item` or `purchase` in it.
    if _has_words("price_breaks", PurePath(origin).name) and _is_complete("price_breaks", columns["price_breaks"]):
        return [read("price_breaks", "by its name and columns")]
    cells = sample.get(columns["sales"].get("quantity"))
    if cells and cells.values and {text.lower() for text in cells.values} <= {*YES, *NO}:  # as a wide sheet may have
        found = {ours: theirs for ours, theirs in columns["stock"].items() if ours != "on_hand"}
        return [Reading("stock", "by its cells of yes and no", found | {"in_stock": cells.name})]
    fitting, named = _by_columns(columns), clues.named
    if named == "customer_orders" and fitting:
        if fitting == ["sales"] and _is_complete(named, columns[named]):
            return [replace(read(named, "by its name and columns"), as_sales=read("sales", "by its columns"))]
        named = None
    if named == "items" and "date" in columns["sales"] and not sample.is_key(columns["sales"].get("sku")):
        named = None  # a history of products is no master
    # `product_history.csv` may be sales, so that name yields to the columns.
    if named and named not in fitting and not (named == "items" and fitting) and _could_be(named, columns, fitting):
        readings = [each for each in [read(named, "by its name")] if named not in BY_SOURCE or "sku" not in lacks(each)]
    else:
        readings = [read(name, "by its name and columns" if named in fitting else "by its columns") for name in fitting]
    for each in readings if named in fitting else ():
        each.is_fallback = each.source != named
    is_plain = "unit_price" in columns["sales"] or any(each.ideas & SELLING for each in sample.columns)
    if fitting == ["sales"] and not named and not is_plain:
        readings[0].is_fallback = True
        readings[0].notes += ["Dated quantities could also be stock or purchases. If so, rename this section."]
    return _with_companions(readings, origin, sample, replace(clues, named=named), columns)


def perhaps_sales(origin: str, sample: Sample, clues: Clues, *, is_stock: bool) -> list[Reading]:
    """Of a file that is not plainly sales: how it would be read as such, and as stock too if it has that."""
    sales = _read("sales", "for want of a plainer file", origin, sample, clues)
    if is_stock:
        return [sales] if sales.columns.get("quantity") and not lacks(sales) and _has_level(sample, clues) else []
    if len(lacks(sales)) > 1 and clues.named != "sales":
        return []
    if clues.named != "sales" and any("SUPPLIER" in each.ideas for each in sample.columns):
        sales.doubt("path", f"Does {origin} hold sales? It names suppliers, as purchases would. If not, add the sales.")
    return _with_companions([sales], origin, sample, clues, {})


def _read(source: str, label: str, origin: str, sample: Sample, clues: Clues) -> Reading:
    reading = reading_as(source, label, origin, sample, clues)
    if source == "sales":
        choose_rows(reading, sample)
    return reading


def _sure_columns(source: str, sample: Sample, clues: Clues) -> dict[str, str]:
    """Two columns that are equally sure to be one of ours show what the file is, though not how to read it."""
    found = judge(source, sample, clues)
    parts = date_parts(sample) if source in ("sales", "stock") else {}
    columns = {ours: choices[0] for ours, choices in found.tied.items()} | found.columns
    return columns | ({"date": parts["year"]} if parts else {})


def _has_level(sample: Sample, clues: Clues) -> bool:
    return bool(ideas_of(judge("stock", sample, clues).columns.get("on_hand", "")) & LEVEL)


def _with_companions(
    readings: list[Reading], origin: str, sample: Sample, clues: Clues, columns: Columns
) -> list[Reading]:
    """Adds the other sources that the same file holds."""

    def read(source: str, label: str) -> Reading:
        return replace(_read(source, label, origin, sample, clues), is_fallback=source != clues.named)

    found = {each.source: each for each in readings}
    is_undated = "date" not in columns.get("stock", {})
    if list(found) == ["sales"] and _has_level(sample, clues):
        found |= {"stock": levels} if not lacks(levels := read("stock", "the sales file's stock")) else {}
    elif list(found) == ["items"] and is_undated and "on_hand" in columns["stock"]:
        found["stock"] = read("stock", "the item master's quantities")
    elif list(found) == ["stock"]:
        found["stock"].is_fallback = clues.named == "items"
        if _is_complete("lots", columns["lots"]):
            found["stock"].options["kind"] = "snapshot"  # the lots of an item add up
            found["lots"] = read("lots", "the stock file's expiry dates")
        facts = columns["items"].keys() - {"sku", "location"}
        is_master = clues.named == "items" and sample.is_key(columns["items"].get("sku"))
        if is_undated and (facts & TERMS or (facts and is_master)):
            found["items"] = read("items", "the stock file's other columns")
    if stock := found.get("stock"):
        if not _check_stock(stock, sample, is_alone=len(readings) == len(found) == 1 or clues.named == "stock"):
            del found["stock"]
        elif is_undated and "sales" not in found and (on_order := _on_order(stock, sample)):
            found["purchase_orders"] = on_order
    return list(found.values())


def _check_stock(stock: Reading, sample: Sample, *, is_alone: bool) -> bool:
    """Whether its figures can be levels of stock. Adds the questions that they raise."""
    if not (level := sample.get(stock.columns.get("on_hand"))) or not level.values:
        return True
    if not level.ideas & LEVEL and np.mean(level.figures < 0) > MOVEMENT_SHARE:
        return False
    if not level.ideas & LEVEL and not is_alone:
        stock.doubt("columns.on_hand", f"Is {level.name!r} the units in stock? If not, remove [sources.stock].")
    when = [stock.columns.get("date"), *stock.options.get("date_parts", {}).values()]
    keys = [*when, stock.columns.get("sku"), stock.columns.get("location")]
    has_lines = any(
        each.is_number and each.ideas & {"SOLD", "SALES", "OUT", "QTY"} for each in sample.columns if each is not level
    )
    if any(when) and has_lines and not sample.is_key(*keys):
        stock.options["kind"] = "ledger"
        text = (
            f'Is {level.name!r} the balance after each row? The last of a day is used. If they add up, set "snapshot".'
        )
        stock.doubt("kind", text, ["ledger", "snapshot"])
    return True


def _on_order(stock: Reading, sample: Sample) -> Reading | None:
    """The open orders that a list of today's stock gives as one figure for each item."""
    figures = [each for each in sample.columns if each.is_number and strength(each.ideas, ON_ORDER) >= SURE]
    if len(figures) != 1 or "column_per" in stock.options:
        return None
    columns = {"order_date": ""} | {ours: stock.columns[ours] for ours in ("sku", "location") if ours in stock.columns}
    columns["quantity"] = figures[0].name
    # The file's other columns are about the item, and not about an order.
    others = {ours for each in sample.columns for ours in recognise(each.name, "purchase_orders")}
    columns |= dict.fromkeys(sorted(others - {*columns, "expected_date", "supplier"}), "")
    options = {"kind": "open_only", "skip": {figures[0].name: ["", "0"]}}
    notes = ["These orders have no dates, so they are expected a whole lead time after each run."]
    return Reading("purchase_orders", "the stock file's units on order", columns, options, notes, is_fallback=True)


def _could_be(name: str, columns: Columns, fitting: list[str]) -> bool:
    if name == "kits":  # `bundles.csv` may as well be their sales
        return "component" in columns[name] and not fitting
    if fitting in (["kits"], ["suppliers"]):  # `bundle_items.csv` and `supplier_master.csv` are what their columns say
        return False
    if name == "suppliers":  # `suppliers.csv` may as well be their addresses
        return False
    if not fitting:
        return name != "items" or "sku" in columns[name]  # the dry run asks for what is missing
    return _is_complete(name, columns[name]) and (name != "stock" or "on_hand" in columns[name])


def is_named_open(origin: str) -> bool:
    return bool({"open", "outstanding", "pending"} & set(_words(PurePath(origin).name).split()))


def _words(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[\W\d_]+", " ", name).lower()


def by_name(origin: str) -> str | None:
    path = PurePath(origin)
    for part in (path.name, path.parent.name):
        for name in NAME_WORDS:
            if _has_words(name, part):
                return name
    return None


def _has_words(source: str, name: str) -> bool:
    return re.search(rf"\b({NAME_WORDS[source]})\b", _words(name)) is not None


def _is_complete(name: str, columns: dict[str, str]) -> bool:
    return not missing(name, set(columns))


def _by_columns(columns: Columns) -> list[str]:
    complete = {name: found for name, found in columns.items() if _is_complete(name, found)}
    for name in ("overrides", "promotions") if "sku" in columns["items"] else ("lanes", "network"):
        if name in complete:
            return [name]
    # A supplier's code is in many files, so only its terms tell, in a file that names no item and no date.
    is_dated = "date" in columns["sales"] or "order_date" in columns["purchase_orders"]
    if (
        "sku" not in columns["items"]
        and not is_dated
        and complete.get("suppliers", {}).keys() - {"supplier", "location"}
    ):
        return ["suppliers"]
    if "kits" in complete and "date" not in columns["sales"]:
        return ["kits"]
    is_sold = bool(ideas_of(columns["sales"].get("quantity", "")) & {"SOLD", "SALES"})
    orders = {} if is_sold else complete.get("purchase_orders", {})
    if orders.keys() & {"receipt_date", "received_quantity"}:
        return ["purchase_orders"]
    if "supplier" in orders and "unit_price" not in columns["sales"]:
        return ["purchase_orders"] if orders.keys() & {"order_id", "expected_date"} else []
    stock = complete.get("stock", {})
    is_stock = "in_stock" in stock or stock.get("on_hand") not in (None, columns["sales"].get("quantity"))
    if "lots" in complete and not is_stock and "unit_price" not in columns["sales"]:
        return ["lots"]
    if found := ["sales"] * ("sales" in complete) + ["stock"] * is_stock:
        return found
    is_movements = columns["sales"].keys() & {"date", "quantity"}
    return ["items"] if complete.get("items", {}).keys() - {"sku", "location"} and not is_movements else []
