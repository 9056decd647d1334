"""A scratch database is as good as a new one, although its DuckDB instance has been used before."""

import multiprocessing
import os

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pipeline.storage import machine, sql

SETTINGS = "SELECT name, value FROM duckdb_settings() WHERE name NOT IN ('temp_directory', 'search_path') ORDER BY 1"


def test_nothing_is_left_from_the_block_before():
    with sql.scratch(threads=1, keep_order=False) as db:
        db.execute("CREATE TABLE a AS SELECT 1; CREATE TEMP TABLE b AS SELECT 1; CREATE VIEW c AS SELECT 1")
        db.register("d", pa.table({"x": [1]}))
    with sql.scratch() as db, sql.connect() as new:
        for name in "abcd":
            with pytest.raises(duckdb.CatalogException):
                db.execute(f"FROM {name}")
        assert db.execute(SETTINGS).fetchall() == new.execute(SETTINGS).fetchall()


def test_blocks_within_each_other_share_nothing():
    with sql.scratch() as outer:
        outer.execute("CREATE TABLE a AS SELECT 1")
        with sql.scratch() as inner:
            inner.execute("CREATE TABLE a AS SELECT 2")
        assert outer.execute("FROM a").fetchall() == [(1,)]


def test_a_file_is_read_anew_even_if_its_size_and_time_are_the_same(tmp_path):
    for value in (1, 2):
        pq.write_table(pa.table({"x": [value]}), tmp_path / "a.parquet")
        os.utime(tmp_path / "a.parquet", (0, 0))
        with sql.scratch() as db:
            assert db.execute(f"FROM {sql.read_folder(tmp_path)}").fetchall() == [(value,)]


def test_each_block_spills_where_it_is_told_and_leaves_nothing_there(tmp_path):
    for folder in (tmp_path / "first", tmp_path / "second"):
        folder.mkdir()
        with machine.within(40 * 10**6), sql.scratch(spill_in=folder) as db:
            db.execute("CREATE TEMP TABLE a AS SELECT hash(range) FROM range(4000000)")
            assert any(folder.iterdir())
        assert not any(folder.iterdir())


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_process_inherits_no_instance():
    """It would wait for ever for the instance's threads."""
    with sql.scratch():
        pass
    assert sql._idle
    child = multiprocessing.get_context("fork").Process(target=lambda: os._exit(len(sql._idle)))
    child.start()
    child.join()
    assert child.exitcode == 0
