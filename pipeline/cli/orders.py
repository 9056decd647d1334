"""The few lines with which `replenish orders` ends."""

from __future__ import annotations

from typing import Any

from pipeline.cli.output import labelled, printable
from pipeline.cli.summary import ALERT_COUNTS, count_alerts, run_facts
from pipeline.schema.tables.transfers import LANE_USE
from pipeline.storage import published, sql
from pipeline.storage.basis import basis_of
from pipeline.storage.network import read_tree
from pipeline.storage.run_folder import RunFolder
from pipeline.storage.suppliers import has_suppliers

WARNINGS_SHOWN = CAPS_SHOWN = 5
CUTS = "SELECT count(*), count(*) FILTER (quantity = 0), coalesce(sum(value_cut), 0) FROM order_cuts"
ON_TERMS = """
    SELECT count(*), coalesce(sum(top_up_value), 0), (SELECT count(*) FROM waiting_orders) FROM supplier_orders
"""
CAPS = """
    SELECT if(scope = 'total', 'total', scope || ' ' || name), spent, cap, shadow_price FROM spend_caps
    ORDER BY shadow_price DESC, cap - spent, scope, name
"""


def order_facts(run: RunFolder) -> dict[str, Any]:
    with run.connect() as db:
        [(count, value, *_)] = sql.execute(db, "publish/order_summary").fetchall()
        [(cut, _, value_cut)] = db.execute(CUTS).fetchall()
        [on_terms] = db.execute(ON_TERMS).fetchall()
    terms = dict(zip(("purchase_orders", "top_up_value", "waiting_orders"), on_terms, strict=True))
    cuts = {"lines_cut": cut, "value_cut": value_cut} if run.settings.budget.spend.is_set else {}
    facts = {"lines": count, "value": value, **cuts, **_transfer_facts(run), "policies_as_of": basis_of(run).as_of}
    return run_facts(run) | facts | (terms if has_suppliers(run) else {})


def _transfer_facts(run: RunFolder) -> dict[str, Any]:
    """Nothing for a project with no network or lanes."""
    if not read_tree(basis_of(run)) and run.read(LANE_USE).empty:
        return {}
    with run.connect() as db:
        return dict(sql.arrow(db, sql.read_sql("publish/transfer_summary")).to_pylist()[0])


def _transfer_lines(facts: dict[str, Any]) -> dict[str, str]:
    lines = {}
    if facts.get("requests"):
        short = f"{facts['requests_short']:,} of them not" if facts["requests_short"] else "all"
        lines["Requests"] = f"{facts['requests']:,} on your own locations, {short} shipped in full"
    if facts.get("moves"):
        saving = "" if facts["move_saving"] is None else f", saving about {facts['move_saving']:,.0f} after that"
        lines["Surplus moved"] = f"{facts['moves']:,} line(s) at a cost of {facts['move_cost']:,.0f}{saving}"
    return lines


def summarize_orders(run: RunFolder) -> str:
    with run.connect() as db:
        [(count, value, unvalued, suppliers, unsupplied)] = sql.execute(db, "publish/order_summary").fetchall()
        alerts = db.execute(ALERT_COUNTS).fetchall()
        general = [message for (message,) in sql.execute(db, "publish/doubts").fetchall()]
        [(cut, dropped, value_cut)], caps = db.execute(CUTS).fetchall(), db.execute(CAPS).fetchall()
        [(placed, top_up_value, waiting)] = db.execute(ON_TERMS).fetchall()

    lines = {"Lines": f"{count:,}" if count else "none: nothing needs ordering"}
    if count:
        left_out = f", leaving out {unvalued:,} with no cost or price" if unvalued else ""
        lines["Value"] = "unknown: the sources give no cost or price" if value is None else f"{value:,.0f}{left_out}"
        lines["Suppliers"] = f"{suppliers:,}" + (f"; lines that name none: {unsupplied:,}" if unsupplied else "")
    if count and has_suppliers(run):
        top_ups = f", with top-ups worth {top_up_value:,.0f}" if top_up_value else ""
        lines["Purchase orders"] = f"{placed:,}{top_ups}; see `supplier_orders`"
    if waiting:
        lines["Waiting"] = f"{waiting:,} purchase order(s); see `waiting_orders`"
    if caps:
        told = [
            f"{printable(name, keep='')}: {spent:,.0f} of {cap:,.0f}, shadow price {price:,.3f}"
            for name, spent, cap, price in caps[:CAPS_SHOWN]
        ]
        more = [f"and {len(caps) - CAPS_SHOWN:,} more in `spend_caps`"] if len(caps) > CAPS_SHOWN else []
        lines["Spend caps"] = f"\n{'':20}".join(told + more)
        cuts = f"{value_cut:,.0f} from {cut:,} line(s), {dropped:,} of them to nothing; see `order_cuts`"
        lines["Cut"] = cuts if cut else "nothing"
    moved = _transfer_lines(_transfer_facts(run))
    tables = "`orders`, `transfers` and `alerts`" if moved else "`orders` and `alerts`"
    lines |= moved | {
        "Alerts": count_alerts(alerts),
        "Report": f"{run.project / published.LINK / published.REPORT}",
        "Results": f"{run.project / published.LINK / published.DATABASE}",
        "": f"See the tables {tables}. Parquet copies are beside it.",
    }
    if not count and any(severity != "info" for severity, _, _ in alerts):
        lines["Lines"] = "none; see the alerts"
    if not count and moved:
        lines["Lines"] = "none to buy; see the transfers and the alerts"
    if not count and waiting:
        lines["Lines"] = "none today: every supplier's order waits"
    if not count and cut:
        lines["Lines"] = "none: the caps on spend cut them all"

    heading = f"Orders as of {run.as_of}, by the policies of {basis_of(run).as_of}."
    publication = published.current(run.project)
    dates = [entry.as_of for entry in publication.entries if entry.command == "orders"] if publication else []
    if (latest := max(dates, default=run.as_of)) > run.as_of:
        heading += f" Published to `history` only: `main` holds {latest}."
    return labelled(heading, lines, [printable(message, keep="") for message in general[:WARNINGS_SHOWN]])
