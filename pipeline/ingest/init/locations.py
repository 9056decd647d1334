"""Makes the sources agree on the names of locations where the files tell how, and asks where they do not."""

from __future__ import annotations

import re

from pipeline.ingest.init.draft import Draft, Reading
from pipeline.ingest.init.dry_run import Contents
from pipeline.ingest.init.systems import system_of
from pipeline.ingest.init.writing import value
from pipeline.ingest.parsing.column_mapping import folded
from pipeline.schema.tables.inputs import DEFAULT_LOCATION

PLACED = ("sales", "stock", "lots", "purchase_orders", "customer_orders", "items")
UNNAMED = {DEFAULT_LOCATION}
ERP_ENDING = re.compile(r"/Stock$| - [A-Z]{1,5}$")  # Odoo's stock location, and ERPNext's abbreviation of the company
EXAMPLES = 3


def match_locations(draft: Draft, contents: dict[str, Contents]) -> None:
    """The stock source's names are the ones kept, since an ERP's rules need them. `contents` must have sales."""
    places = {name: contents[name].locations for name in PLACED if name in contents and contents[name].locations}
    network = contents["network"].locations if "network" in contents else set()
    erp = system_of(draft.sources["stock"]) if "stock" in places else None
    if erp == "Odoo":
        places["stock"] = _by_warehouse(draft.sources["stock"], places["stock"])
    standard = "stock" if places.get("stock", UNNAMED) != UNNAMED else "sales"
    known = places[standard] | network
    is_one_site = len(known) == 1 and len(places["sales"] - UNNAMED) <= 1
    if places["sales"] == UNNAMED and not network and not (is_one_site and erp in ("Odoo", "ERPNext")):
        known, standard = UNNAMED, "sales"
    for name, own in places.items():
        reading = draft.sources[name]
        if name == standard or own <= known:
            continue
        if known == UNNAMED and _can_pool(reading, own):
            _pool(reading, own)
            continue
        names = _told(own, known - UNNAMED, is_one_site)
        if names:
            reading.options["locations"] = reading.options.get("locations", {}) | _as_setting(names)
            pairs = (f"{'no name' if old in UNNAMED else repr(old)} as {new!r}" for old, new in names.items())
            reading.notes.append(f"To match {standard}, locations are read thus: {', '.join(pairs)}.")
        own = {names.get(place, place) for place in own}
        # A shop that sells, and is merely missing from a stock file, has nothing to be matched with.
        if (strays := own - known) and (known - own or strays & UNNAMED or erp):
            _ask(draft, name, strays, standard, known - own or known)


def _by_warehouse(stock: Reading, places: set[str]) -> set[str]:
    """Odoo lists each shelf and dock, such as WH/Stock/Shelf 1 and WH/Input. A rule is for the whole warehouse."""
    codes = sorted({found[1] for place in places if (found := re.match(r"([^/*]+)/(Stock|Input|Output)(/|$)", place))})
    if codes:
        stock.options["locations"] = {f"{code}/*": f"{code}/Stock" for code in codes}
        stock.notes.append("The shelves and docks of a warehouse count as its stock location.")
    return {next((f"{code}/Stock" for code in codes if place.startswith(f"{code}/")), place) for place in places}


def _told(own: set[str], known: set[str], is_one_site: bool) -> dict[str, str]:
    """Their name to the known one, where there is only one site or the two are spelt much alike."""
    if is_one_site and known and len(own - UNNAMED) <= 1:
        return dict.fromkeys(sorted(own - known), min(known))
    alike: dict[str, list[str]] = {}
    for place in known:
        alike.setdefault(_spelling(place), []).append(place)
    found = {place: alike.get(_spelling(place), []) for place in sorted(own - known - UNNAMED) if "*" not in place}
    return {place: names[0] for place, names in found.items() if len(names) == 1 and names[0] not in own}


def _spelling(place: str) -> str:
    return folded(ERP_ENDING.sub("", place)) or place


def _as_setting(names: dict[str, str]) -> dict[str, str]:
    return {"" if old in UNNAMED else old: new for old, new in names.items()}


def _can_pool(reading: Reading, own: set[str]) -> bool:
    """The balances of a ledger's warehouses, and the master's rows for them, cannot be added up."""
    return len(own) == 1 or (reading.source != "items" and reading.options.get("kind") != "ledger")


def _pool(reading: Reading, own: set[str]) -> None:
    if reading.options.get("column_per") == "location":
        reading.options["locations"] = {"*": DEFAULT_LOCATION}
    else:
        reading.columns["location"] = ""
        reading.options.pop("locations", None)
    reading.notes.append(f"Sales name no location, so {_some(own)} count as one.")


def _ask(draft: Draft, name: str, strays: set[str], standard: str, known: set[str]) -> None:
    example = _as_setting(dict(zip(sorted(strays)[:EXAMPLES], sorted(known) * EXAMPLES, strict=False)))
    draft.ask(
        f"sources.{name}.locations",
        f"Which location is which? Rows of {name} are at {_some(strays)}, but those of {standard} are at "
        f"{_some(known)}. Until the names match, each is planned apart. Pair them, as in locations = {value(example)}. "
        'If all are one site, set location = "" in the columns of every source.',
    )


def _some(names: set[str]) -> str:
    more = f" and {len(names) - EXAMPLES:,} more" if len(names) > EXAMPLES else ""
    return ", ".join(map(repr, sorted(names)[:EXAMPLES])) + more
