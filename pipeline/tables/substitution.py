"""Published tables and columns of substitutes."""

from pipeline.tables.declaration import Table

TABLES: tuple[Table, ...] = ()
