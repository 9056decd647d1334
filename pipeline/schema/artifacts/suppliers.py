"""What a run folder keeps of the suppliers."""

from typing import NamedTuple

import numpy as np

from pipeline.schema.artifacts.declaration import RunTable, artifact

SUPPLIER_TERMS = RunTable(
    "suppliers",
    "snapshot, positions",
    "supplier location order_cost min_order_value load_capacity order_days",
    "The input. A row with no location holds for every one.",
)
SUPPLIER_CLOSURES = RunTable(
    "supplier_closures",
    "snapshot, positions",
    "supplier location start_date end_date name",
    "Dates on which a supplier takes no order, unless they have passed. A closure for good ends on 9999-12-31.",
)
RHYTHMS = RunTable(
    "rhythms",
    "orders",
    "supplier location interval_days chance_days spare_days last_order_date",
    "Where lines are ordered together: the planned days between orders, between the chances to place one, and the "
    "part of the former that is there only for a minimum.",
)
SUPPLIER_LINES = RunTable(
    "supplier_lines",
    "orders",
    "unit_load holding_cost order_cost allowed is_firm is_urgent is_protected",
    "Row for row with `wanted`: what a supplier's order must know of a line. `allowed` is unmet units in an interval.",
)
SUPPLIER_DECISIONS = RunTable(
    "supplier_decisions", "orders", "supplier location next_order_date reason", "Why each purchase order goes today."
)


@artifact("line_options", written_by="orders")
class LineOptions(NamedTuple):
    """Row for row with `wanted`. The first four are lines by rising quantities, in units and money."""

    quantity: np.ndarray  # from 0, through what is wanted, to the largest top-up
    cost: np.ndarray  # holding until it is needed, waste, the line's order cost, and `shortage`
    shortage: np.ndarray  # the expected cost of `unmet`
    unmet: np.ndarray  # expected, until an order placed at the next chance has arrived
    step: np.ndarray  # the pack or lot by which it can be raised
    smallest: np.ndarray  # the least that can be bought
    rate: np.ndarray  # mean demand per day while today's order is used
