"""Tells which source a file is, from its header and its name."""

from __future__ import annotations

import re
from pathlib import PurePath

from pipeline.ingest.init.draft import Reading
from pipeline.ingest.init.systems import known_readings
from pipeline.ingest.parsing.column_mapping import folded, recognise
from pipeline.schema.tables import INPUTS
from pipeline.schema.tables.inputs import NEEDED

# In order: `purchase_order_items` is orders, and `item_sales` is sales.
NAME_WORDS = {
    "overrides": r"overrides?",
    "promotions": r"promo(tion)?s?",
    "purchase_orders": r"purchas\w+|po|receipts|supplier orders",
    "sales": r"sales?|sold|demand|invoices?",
    "lots": r"lots?|batches|expiry",
    "stock": r"stocks?|inventory|on ?hand",
    "items": r"items?|products?|articles?|skus?|catalog(ue)?|master",
    "events": r"events?",
    "lanes": r"lanes?",
    "network": r"network",
    "signals": r"signals?|weather",
    "kits": r"kits?|bundles?|boms?|bills? of materials?",
    "customer_orders": r"customer orders?|back ?orders?|order ?book|bookings",
    "price_breaks": r"(price|quantity|qty) ?(breaks?|tiers?)|(volume|quantity|bulk) discounts?|tiered prices",
    "suppliers": r"suppliers?|vendors?",
}


def identify(origin: str, header: list[str]) -> list[Reading]:
    """No reading means that the file does not say what it is."""
    if known := known_readings(header):
        return known
    columns = {name: _columns(name, header) for name in INPUTS}
    readings = _readings(origin, columns)
    if [each.source for each in readings] == ["stock"]:
        if _is_complete("lots", columns["lots"]):
            readings[0].options["kind"] = "snapshot"  # the lots of an item add up
            readings.append(Reading("lots", "the stock file's expiry dates", columns["lots"], is_fallback=True))
        if "date" not in columns["stock"] and columns["items"].keys() & {"unit_cost", "lead_time_days", "pack_size"}:
            readings.append(Reading("items", "the stock file's other columns", columns["items"], is_fallback=True))
        if columns["stock"].get("on_hand") == "quantity":
            del columns["stock"]["on_hand"]  # a wide sheet's cells take this name only until its source is known
    return readings


def _readings(origin: str, columns: dict[str, dict[str, str]]) -> list[Reading]:
    # An item master may have the same columns, so it takes the name too, which outranks `item` or `purchase` in it.
    if _has_words("price_breaks", PurePath(origin).name) and _is_complete("price_breaks", columns["price_breaks"]):
        return [Reading("price_breaks", "by its name and columns", columns["price_breaks"])]
    fitting = _by_columns(columns)
    named = _by_name(origin)
    if named == "customer_orders" and fitting:
        if fitting == ["sales"] and _is_complete(named, columns[named]):
            sales = Reading("sales", "by its columns", columns["sales"])
            return [Reading(named, "by its name and columns", columns[named], as_sales=sales)]
        named = None
    # `product_history.csv` may be sales, so that name yields to the columns.
    if named and named not in fitting and not (named == "items" and fitting) and _could_be(named, columns, fitting):
        return [Reading(named, "by its name", columns[named])]
    label = "by its name and columns" if named in fitting else "by its columns"
    is_guess = fitting == ["sales"] and not named and "unit_price" not in columns["sales"]
    notes = ["Dated quantities could also be stock or purchases. If so, rename this section."] * is_guess
    return [Reading(name, label, columns[name], notes=list(notes), is_fallback=is_guess) for name in fitting]


def _could_be(name: str, columns: dict[str, dict[str, str]], fitting: list[str]) -> bool:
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


def _by_name(origin: str) -> str | None:
    path = PurePath(origin)
    for part in (path.name, path.parent.name):
        for name in NAME_WORDS:
            if _has_words(name, part):
                return name
    return None


def _has_words(source: str, name: str) -> bool:
    return re.search(rf"\b({NAME_WORDS[source]})\b", _words(name)) is not None


def _is_complete(name: str, columns: dict[str, str]) -> bool:
    optional = {"location", "date"} if name in ("stock", "lots") else {"location"}
    required = {each.name for each in INPUTS[name].columns if each.is_required} - optional
    return required.union(NEEDED.get(name, ())) <= columns.keys()


def _by_columns(columns: dict[str, dict[str, str]]) -> list[str]:
    complete = {name: found for name, found in columns.items() if _is_complete(name, found)}
    for name in ("overrides", "promotions") if "sku" in columns["items"] else ("lanes", "network"):
        if name in complete:
            return [name]
    # A supplier's code is in many files, so only its terms tell, in a file that names no item.
    if "sku" not in columns["items"] and complete.get("suppliers", {}).keys() - {"supplier", "location"}:
        return ["suppliers"]
    if "kits" in complete and "date" not in columns["sales"]:
        return ["kits"]
    orders = complete.get("purchase_orders", {})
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


def _columns(source: str, header: list[str]) -> dict[str, str]:
    """Where two headers may be one column, neither is chosen, and the dry run asks."""
    found = {ours: theirs for ours in INPUTS[source].names for theirs in header if folded(theirs) == folded(ours)}
    for ours in INPUTS[source].names:
        choices = [theirs for theirs in header if theirs not in found.values() and ours in recognise(theirs, source)]
        if ours not in found and len(choices) == 1:
            found[ours] = choices[0]
    return {ours: found[ours] for ours in INPUTS[source].names if ours in found}
