"""Published tables and columns of budgets."""

from pipeline.tables.declaration import Column, Table

TABLES: tuple[Table, ...] = ()
POLICY_COLUMNS: tuple[Column, ...] = ()
