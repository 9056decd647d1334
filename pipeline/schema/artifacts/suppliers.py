"""What a run folder keeps of the suppliers."""

from pipeline.schema.artifacts.declaration import RunTable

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
