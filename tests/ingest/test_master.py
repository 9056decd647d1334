import pytest

COSTS = "SELECT sku, location, unit_cost FROM items ORDER BY ALL"


@pytest.fixture(autouse=True)
def _sales(shop):
    shop.sell("a.csv", {1: 1})


def test_the_master_is_replaced_whole(shop):
    shop.write("items.csv", "sku,location,unit_cost\nA,,1\nA,,1.0\nA,N,2\nB,,3\n")
    shop.load(items="items.csv")
    assert shop.query(COSTS) == [("A", "N", 2), ("A", None, 1), ("B", None, 3)]
    shop.write("new.csv", "sku,unit_cost\nC,4\n")
    shop.load(items="new.csv")
    assert shop.query(COSTS) == [("C", None, 4)]
    shop.write("new.csv", "sku,unit_cost\n")
    assert "now has no rows" in shop.refusal(items="new.csv")
    shop.load()
    assert shop.query(COSTS) == []


@pytest.mark.parametrize("overlap", [None, "add", "replace"])
def test_rows_that_disagree_are_both_named(shop, overlap):
    shop.write("items.csv", "sku,Cost\nA,1\nB,1\nA,2\n")
    message = shop.refusal(items={"path": "items.csv", "columns": {"unit_cost": "Cost"}, "overlap": overlap})
    assert "items.csv, row 2, column 'Cost' (unit_cost) has 1.0" in message
    assert "items.csv, row 4, column 'Cost' (unit_cost) has 2.0" in message


def test_files_that_disagree_need_replace(shop):
    shop.write("items1.csv", "sku,unit_cost\nA,1\nB,1\n")
    shop.write("items2.csv", "sku,unit_cost\nA,2\n")
    shop.load(items={"path": "items*.csv", "overlap": "replace"})
    assert shop.query(COSTS) == [("A", None, 2), ("B", None, 1)]
    message = shop.refusal(items="items*.csv")
    assert "items1.csv, row 2" in message
    assert "items2.csv, row 2" in message
