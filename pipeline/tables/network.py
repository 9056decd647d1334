"""Published tables of multi-echelon stock."""

from pipeline.tables.declaration import Table

TABLES: tuple[Table, ...] = ()
