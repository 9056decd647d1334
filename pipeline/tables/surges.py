"""Published tables of sudden demand."""

from pipeline.tables.declaration import Table

TABLES: tuple[Table, ...] = ()
