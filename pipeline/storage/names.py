"""Says what a mistyped SKU or location might have been."""

from __future__ import annotations

from difflib import get_close_matches

from pipeline.storage import sql

CANDIDATES = 500  # SQL narrows a large catalogue to these; Python would take seconds over all of it
MOST_SHOWN = 5


def why_unknown(db: sql.Connection, table: str, sku: str | None, location: str | None) -> str | None:
    """None if the SQL table expression has both names. A name that is None matches any."""
    if sku is not None:
        skus = _candidates(db, table, "sku", sku)
        if sku not in skus:
            return f"The published run has no SKU {sku!r}.{_near(sku, skus)}"
        table = f"(FROM {table} WHERE sku = {as_text(sku)})"
    if location is not None and location not in (places := _candidates(db, table, "location", location)):
        whose = "The published run" if sku is None else f"SKU {sku!r}"
        return f"{whose} has no location {location!r}.{_near(location, places) or _listed('It has', sorted(places))}"
    return None


def as_text(typed: str) -> str:
    """An SQL string. Bytes of a command line that are not UTF-8 can match nothing, but must not break the query."""
    return sql.literal(typed.encode(errors="backslashreplace").decode())


def _candidates(db: sql.Connection, table: str, column: str, typed: str) -> list[str]:
    text = as_text(typed)
    query = f"""
        SELECT name FROM (SELECT DISTINCT {column} AS name FROM {table})
        ORDER BY name = {text} DESC, contains(lower(name), lower({text})) DESC,
            jaro_similarity(lower(name), lower({text})) DESC, name
        LIMIT {CANDIDATES}"""
    return [name for (name,) in db.execute(query).fetchall()]


def _near(typed: str, names: list[str]) -> str:
    folded = {name.casefold(): name for name in sorted(names)}
    near = get_close_matches(typed.casefold(), folded, MOST_SHOWN)
    near += [name for name in folded if typed.casefold() in name]
    return _listed("The nearest:", [folded[name] for name in dict.fromkeys(near)])


def _listed(lead: str, names: list[str]) -> str:
    return f" {lead} {', '.join(map(repr, names[:MOST_SHOWN]))}." if names else ""
