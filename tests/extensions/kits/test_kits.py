"""Components get their kits' demand. One shop has every case, with kits and components in different shards."""

from datetime import date

import pytest

from pipeline.errors import InputError
from pipeline.ingest.init.identify import identify
from pipeline.schema.artifacts.history import PERIOD_SALES, PROMOTED, SERIES
from pipeline.schema.artifacts.orders import POSITIONS, RECENT_SALES
from tests.end_to_end.shop import Shop


def no_stock(day):
    return None


def kit(shop, sku, **components):
    for component, quantity in components.items():
        shop.add("kits", sku=sku, component=component, quantity=quantity)


def sell(shop, sku, ago, quantity, price=30):
    shop.add("sales", date=shop.ago(ago), sku=sku, location="Main", quantity=quantity, unit_price=price)


def count(shop, ago, **on_hand):
    for sku, units in on_hand.items():
        shop.add("stock", date=shop.ago(ago), sku=sku, location="Main", on_hand=units)


@pytest.fixture(scope="module")
def shop(make_project):
    shop = Shop(make_project, days=200, controls=3, settings="[engine]\nshard_size = 10\nworkers = 1")
    shop.item("PART", lambda day: 1, last=0)
    shop.item("KIT", lambda day: 1, no_stock)
    kit(shop, "KIT", PART=5)
    shop.add("promotions", sku="KIT", start_date=shop.ago(-200), end_date=shop.ago(-200))

    # A box holds 2 sets and a screw, and a set holds 3 screws and a third of a metre of cord. None of them sells alone.
    kit(shop, "BOX", SET=2, SCREW=1)
    kit(shop, "SET", SCREW=3, CORD=1 / 3)
    for ago, quantity in ((40, 10), (30, 4), (20, -4), (10, 1)):
        sell(shop, "BOX", ago, quantity)
    shop.add("items", sku="SCREW", unit_cost=1)
    shop.add("items", sku="CORD", unit_cost=12)

    kit(shop, "GIFT", A_OLD=2)
    shop.add("items", sku="Z_NEW", replaces="A_OLD")
    shop.add("items", sku="GIFT", replaces="OLD_GIFT")
    sell(shop, "OLD_GIFT", 50, 3), sell(shop, "GIFT", 5, 1)
    kit(shop, "GONE", A_OLD=100)
    shop.add("items", sku="GONE", is_discontinued=True)
    sell(shop, "GONE", 60, 1)
    kit(shop, "TYPO", PART=1)

    for name, kits in (("BUILT", 6), ("SHOWN", 20), ("PILED", 900)):
        shop.item(name, lambda day: 1, no_stock)
        shop.item(f"{name}_PART", lambda day: 2, no_stock)
        kit(shop, name, **{f"{name}_PART": 2})
        count(shop, 1, **{name: kits, f"{name}_PART": 41})
    shop.monthly = shop.run()

    shop.as_of = shop.ago(-1)
    sell(shop, "BUILT", 1, 2), sell(shop, "SHOWN", 1, 3)
    shop.daily = shop.orders()
    return shop


def rows_of(run, table, sku, shop):
    for shard in shop.monthly.shards:
        series = shop.monthly.read(SERIES, shard, ["series_id", "sku"]).query("sku == @sku")
        if len(series):
            return run.read(table, shard).merge(series[["series_id"]])
    raise AssertionError(f"{sku} is not planned")


def test_kits_use_their_parts(shop):
    assert len(shop.monthly.shards) > 1
    assert 5 <= shop.policy("daily_demand", "PART") <= 7
    assert shop.bought("KIT") == 0
    [(reason,)] = shop.rows("SELECT reason FROM orders WHERE sku = 'PART'")
    assert "KIT (5 in each)" in reason


def test_a_kit_says_why_it_is_not_bought_and_is_not_counted_twice(shop):
    [(policy, note, *counted)] = shop.rows(
        "SELECT policy, note, daily_demand, annual_value FROM policies WHERE sku = 'KIT'"
    )
    assert (policy, counted) == ("none", [0, 0])
    assert "components are bought" in note


def test_nested_kits_keep_their_lumps_net_of_returns(shop):
    assert rows_of(shop.monthly, PERIOD_SALES, "SCREW", shop)["quantity"].tolist() == [70, 7]
    assert rows_of(shop.monthly, PERIOD_SALES, "CORD", shop)["quantity"].tolist() == pytest.approx([20 / 3, 2 / 3])


def test_a_component_that_never_sells_alone_shares_the_kits_price_by_cost(shop):
    """A box costs 7 x 1 + 2/3 x 12 = 15, and sells for twice that."""
    screw, cord = (rows_of(shop.monthly, SERIES, sku, shop).iloc[0] for sku in ("SCREW", "CORD"))
    assert (screw.unit_price, cord.unit_price) == pytest.approx((2, 24))
    assert (screw.is_fractional, cord.is_fractional) == (False, True)


def test_both_ends_follow_replaces_and_a_discontinued_kit_adds_nothing(shop):
    assert rows_of(shop.monthly, PERIOD_SALES, "Z_NEW", shop)["quantity"].tolist() == [6, 2]


def test_a_kits_promotion_reaches_its_share_of_the_component(shop):
    assert rows_of(shop.monthly, PROMOTED, "PART", shop)["share"].tolist() == pytest.approx([5 / 6], abs=0.05)


def test_assembled_kits_count_as_far_as_they_can_be_sold(shop):
    def on_hand(sku):
        return rows_of(shop.daily, POSITIONS, sku, shop)["on_hand"].item()

    assert on_hand("BUILT_PART") == 41 + 2 * (6 - 2)
    assert on_hand("SHOWN_PART") == 41 - 2 * 3  # 20 is only what 41 parts would make
    # Half of the part's customers want it alone, and 900 kits are of no use to them.
    assert on_hand("PILED_PART") - 41 == pytest.approx(shop.policy("order_up_to", "PILED_PART") / 2, rel=0.2)


def test_the_daily_job_sees_the_kits_sales(shop):
    assert rows_of(shop.daily, RECENT_SALES, "SHOWN_PART", shop)["quantity"].tolist() == [6]


def test_a_kit_that_nothing_else_names_gets_an_alert(shop):
    assert shop.rows("SELECT DISTINCT sku FROM history.alerts WHERE kind = 'kit_unmatched' ORDER BY 1") == [("TYPO",)]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([("A", "B", 1), ("B", "C", 1), ("C", "A", 1)], r"kits.csv, row \d.*cycle: ('[ABC]' contains ){3}'[ABC]'"),
        ([("X", "B", 1), ("A", "A", 1)], "kits.csv, row 3.*'A' contains 'A'"),
        ([("A", "B", 1), ("A", "B", 2)], "two quantities of 'B': kits.csv, row 2.*row 3"),
        ([("A", "B", 0)], "row 2, column 'quantity'"),
    ],
)
def test_bad_kits_are_refused_by_file_and_row(project, rows, message):
    kits = [dict(zip(("sku", "component", "quantity"), row, strict=True)) for row in rows]
    project.write(sales=[{"date": date(2026, 5, 31), "sku": "A", "quantity": 1}], kits=kits)
    with pytest.raises(InputError, match=message):
        project.run("2026-06-01", until="ingest")


@pytest.mark.parametrize(
    ("name", "header", "source"),
    [
        ("export.csv", ["sku", "component", "quantity"], "kits"),
        ("bundle_items.csv", ["Bundle SKU", "Component SKU", "Qty"], "kits"),
        ("bundles.csv", ["date", "sku", "quantity"], "sales"),
    ],
)
def test_init_knows_kits(name, header, source):
    assert [reading.source for reading in identify(name, header)] == [source]
