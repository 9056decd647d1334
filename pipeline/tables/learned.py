"""The learned policy beside the standard one."""

from pipeline.tables.declaration import Table

TABLES: tuple[Table, ...] = ()
