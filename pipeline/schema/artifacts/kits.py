"""What the snapshot keeps of the kits."""

from pipeline.schema.artifacts.declaration import RunTable

KIT_PARTS = RunTable(
    "kit_parts", "snapshot", "kit component quantity", "The units in one kit, through every level of nesting."
)
KIT_SHARES = RunTable(
    "kit_shares",
    "snapshot",
    "series_id kit_id kit quantity share",
    "A component's series and a kit's: the units in one kit, and the kit's share of the component's last year.",
)
