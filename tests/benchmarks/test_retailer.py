import pandas as pd
import pytest

from benchmarks.retailer import AS_OF, DAYS, generate

KEY = ["sku", "location", "date"]


def read(folder, pattern):
    return pd.concat(pd.read_parquet(path) for path in sorted(folder.glob(pattern)))


def test_the_retailer_is_seeded_sparse_and_keeps_its_books(tmp_path):
    for name in ("first", "again"):
        generate(tmp_path / name, 1010)
    folder = tmp_path / "first"
    for path in folder.glob("*/*.parquet"):
        assert path.read_bytes() == (tmp_path / "again" / path.relative_to(folder)).read_bytes()
    with pytest.raises(SystemExit, match="empty folder"):
        generate(folder, 20)

    history = read(folder, "data/sales_*")
    assert history["date"].nunique() == DAYS
    assert history["date"].max() < AS_OF
    assert set(read(folder, "next_day/sales_*")["date"]) == {AS_OF}
    assert 0.55 < 1 - len(history) / (1010 * DAYS) < 0.8

    # After the opening balance, stock moves by receipts less sales, and by nothing else.
    sold = read(folder, "*/sales_*").set_index(KEY)["quantity"]
    orders = read(folder, "next_day/purchase_orders_*").rename(columns={"receipt_date": "date"})
    on_hand = read(folder, "*/stock_*").set_index(KEY)["on_hand"].sort_index()
    moved = on_hand.groupby(KEY[:2]).diff().dropna()
    expected = orders.groupby(KEY)["quantity"].sum().sub(sold, fill_value=0)
    assert (moved == expected.reindex(moved.index)).all()
    assert expected.index.isin(on_hand.index).all()
    assert on_hand.groupby(KEY[:2]).ngroups == 1010
    assert on_hand.min() == 0
    assert orders["date"].isna().any()
