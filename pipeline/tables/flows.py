"""Published tables of the network's replay."""

from pipeline.tables.declaration import Table

TABLES: tuple[Table, ...] = ()
