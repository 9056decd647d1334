"""Suppliers' terms and closures, as a run folder holds them."""

from __future__ import annotations

import pandas as pd

from pipeline.schema.artifacts.suppliers import SUPPLIER_CLOSURES, SUPPLIER_TERMS
from pipeline.storage import sql
from pipeline.storage.network import read_tree
from pipeline.storage.run_folder import RunFolder
from pipeline.weekdays import EVERY_DAY, week_mask

KEY = ["supplier", "location"]  # of a purchase order
AMOUNTS = ["order_cost", "min_order_value", "load_capacity"]


def write_suppliers(db: sql.Connection, run: RunFolder) -> None:
    """Copy them from the warehouse."""
    run.write(SUPPLIER_TERMS, sql.arrow(db, "FROM suppliers ORDER BY ALL"))
    closures = sql.arrow(db, sql.read_sql("extensions/suppliers/supplier_closures"), as_of=run.as_of)
    run.write(SUPPLIER_CLOSURES, closures)


def has_suppliers(run: RunFolder) -> bool:
    """Whether any supplier has terms or a closure."""
    return any(run.has(table) and len(run.read(table)) for table in (SUPPLIER_TERMS, SUPPLIER_CLOSURES))


def keys_of(run: RunFolder, rows: pd.DataFrame) -> pd.DataFrame:
    """The `KEY` of `rows`. A location that a parent supplies has no supplier, even if one has the parent's name."""
    keys, supplied = rows[KEY].astype("str"), [each for each, parent in read_tree(run).parents.items() if parent]
    return keys.assign(supplier=keys["supplier"].mask(keys["location"].isin(supplied)))


def terms_of(run: RunFolder, rows: pd.DataFrame) -> pd.DataFrame:
    """Row for row with `rows`, which have `KEY`: the `AMOUNTS`, 0 where there is none, and the `week_mask`."""
    given = run.read(SUPPLIER_TERMS) if run.has(SUPPLIER_TERMS) else pd.DataFrame(columns=SUPPLIER_TERMS.names)
    given = given.astype(dict.fromkeys(KEY, "str") | dict.fromkeys(AMOUNTS, float))
    given["week_mask"] = given.pop("order_days").map(week_mask, na_action="ignore").astype("str")
    keys, is_general = keys_of(run, rows), given["location"].isna()
    here = keys.merge(given[~is_general], how="left", on=KEY)
    anywhere = keys.merge(given[is_general].drop(columns="location"), how="left", on="supplier")
    terms = here.fillna(anywhere).fillna(dict.fromkeys(AMOUNTS, 0.0) | {"week_mask": EVERY_DAY})
    return terms.drop(columns=KEY).set_index(rows.index)


def closures_of(run: RunFolder, rows: pd.DataFrame) -> pd.DataFrame:
    """Each closure, by start, for each of `rows` that it holds for. `place` is that row's position."""
    given = run.read(SUPPLIER_CLOSURES) if run.has(SUPPLIER_CLOSURES) else pd.DataFrame(columns=SUPPLIER_CLOSURES.names)
    given = given.astype(dict.fromkeys(KEY, "str")).rename(columns={"location": "only_at"})
    pairs = keys_of(run, rows).assign(place=range(len(rows))).merge(given, on="supplier")
    pairs = pairs[pairs["only_at"].isna() | (pairs["only_at"] == pairs["location"])]
    return pairs.drop(columns="only_at").sort_values(["place", "start_date"], kind="stable")
