"""Published tables and columns of items that expire."""

from pipeline.tables.declaration import Column, Table

TABLES: tuple[Table, ...] = ()
POLICY_COLUMNS: tuple[Column, ...] = ()
