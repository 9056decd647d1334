"""Published tables of transfers."""

from pipeline.tables.declaration import Table

TABLES: tuple[Table, ...] = ()
