"""Invented files in the shapes and words of real ones: what is taken for what, and what is asked."""

import zipfile

import pytest

from pipeline.ingest.init.choosing import choices_of, choose
from pipeline.ingest.init.shapes import lacks
from pipeline.ingest.init.survey import Survey
from pipeline.ingest.init.vocabulary import ideas_of
from pipeline.storage import sql

DAYS = ["2025-03-03", "2025-03-04", "2025-03-04", "2025-03-06"]
CODES, UNITS, PRICES, TOTALS = ["A1", "B2", "A1", "C3"], [2, 3, 5, 4], [1.5, 2.25, 1.5, 7.1], [3, 6.75, 7.5, 28.4]


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))]) + "\n"


def chosen(folder, files):
    for name, text in files.items():
        (folder / name).write_text(text)
    with sql.connect() as db:
        survey = Survey(db, folder, sorted(file.name for file in folder.iterdir()))
        return {name: choose(folder, own, survey) for name, own in choices_of(survey.readings()).items()}


def doubted(reading):
    return [each.setting.split(".", 2)[2] for each in reading.doubts]


@pytest.mark.parametrize(
    ("header", "ideas"),
    [
        ("unitsInStock", "QTY STOCK"),
        ("StockItemID", "STOCK ITEM CODE"),
        ("QUANTITYORDERED", "QTY ORDER"),
        ("Verkaufsmenge", "SALES QTY"),
        ("Qté vendue", "QTY SOLD"),
        ("Units on order", "QTY ON_ORDER"),
        ("stockout_days", "OTHER DAY"),
        ("Competitor price", "? PRICE"),
        ("N02BA", "?"),
    ],
)
def test_ideas(header, ideas):
    assert ideas_of(header) == set(ideas.split())


@pytest.mark.parametrize(
    "header",
    [
        "Belegdatum,Art.-Nr.,Stückzahl,VK-Preis,Umsatz",
        "Date de vente,Réf. produit,Qté vendue,Prix unitaire HT,Montant",
        "Fecha de factura,Código de artículo,Unidades vendidas,Precio de venta,Importe",
        "data_venda,cod_produto,qtde,preco_unitario,valor_total",
        "sold_at,StockItemID,PCS,RATE,GROSS AMT",
        "Date,SKU,Qty,Tariff,Total",  # these two by arithmetic
        "Date,SKU,Xyz,Price,Total",
    ],
)
def test_sales_in_other_words(tmp_path, header):
    sales = chosen(tmp_path, {"a.csv": table(header, DAYS, CODES, UNITS, PRICES, TOTALS)})["sales"]
    assert list(sales.columns.values()) == header.split(",")[:4]
    assert not sales.doubts


def test_values_overrule_a_name(tmp_path):
    header = "Day,When,Item,Units,Pieces,Price"
    days, codes, units = [f"2025-03-0{n}" for n in range(1, 7)], ["A", "B"] * 3, [1, 2, 3, 4, 5, 7]
    totals = [count * {"A": 1.5, "B": 4}[code] for code, count in zip(codes, units, strict=True)]
    text = table(header, ["Mon", "Tue"] * 3, days, codes, ["kg"] * 6, units, totals)
    sales = chosen(tmp_path, {"sales.csv": text})["sales"]
    assert sales.columns == {"date": "When", "sku": "Item", "quantity": "Pieces", "unit_price": ""}
    assert doubted(sales) == ["columns.date"]


def test_sales_that_may_be_money_are_asked_about_and_those_with_cents_are_not_used(tmp_path):
    whole = chosen(tmp_path, {"a.csv": table("date,store,item,sales", DAYS, [1] * 4, [1, 2, 1, 3], UNITS)})["sales"]
    assert (whole.columns["quantity"], doubted(whole)) == ("sales", ["columns.quantity"])
    money = chosen(tmp_path, {"a.csv": table("date,store,item,sales", DAYS, [1] * 4, [1, 2, 1, 3], PRICES)})["sales"]
    assert lacks(money) == ["quantity"]


def test_shared_codes_choose_the_column(tmp_path):
    files = {
        "sales.csv": table("Date,Product,Qty", DAYS, ["Tea", "Jam", "Tea", "Oil"], UNITS),
        "products.csv": "Product_ID,Product_Name,Product_Cost\n1,Tea,$1.50 \n2,Jam,$2.00 \n",
        "inventory.csv": "Thing,Stock_On_Hand\nTea,4\nOil,0\n",
        "customers.csv": "id,name,city\n1,X,Ulm\n2,Y,Pau\n",
    }
    found = chosen(tmp_path, files)
    assert found["items"].columns == {"sku": "Product_Name", "unit_cost": "Product_Cost"}
    assert found["stock"].columns == {"sku": "Thing", "on_hand": "Stock_On_Hand"}
    assert not any(each.doubts for each in found.values())


def test_lines_find_their_own_orders_and_addresses_are_no_source(tmp_path):
    files = {
        "Sales.Orders.csv": table(
            "id,CustomerID,OrderDate,Status", [1, 2, 3, 4], [7] * 4, DAYS, ["ok", "Cancelled"] * 2
        ),
        "Sales.OrderLines.csv": table("OrderID,StockItemID,Quantity,LastEditedWhen", [1, 1, 2, 4], CODES, UNITS, DAYS),
        "Purchasing.PurchaseOrders.csv": table(
            "PurchaseOrderID,SupplierID,OrderDate,Freight", [1, 2], [5, 6], DAYS[:2], [9, 8]
        ),
        "Purchasing.PurchaseOrderLines.csv": table("PurchaseOrderID,StockItemID,OrderQty", [1, 1, 2, 2], CODES, UNITS),
        "Purchasing.Suppliers.csv": "SupplierID,SupplierName,Phone,City\n5,Nord,1,Ulm\n6,Sud,2,Pau\n",
        "customers.csv": table("id,name,created_at", [1, 2, 3, 4], "WXYZ", DAYS),
    }
    found = chosen(tmp_path, files)
    assert {name: (each.path, each.options["join_path"], each.options["join_on"]) for name, each in found.items()} == {
        "sales": ("Sales.OrderLines.csv", "Sales.Orders.csv", {"OrderID": "id"}),
        "purchase_orders": (
            "Purchasing.PurchaseOrderLines.csv",
            "Purchasing.PurchaseOrders.csv",
            {"PurchaseOrderID": "PurchaseOrderID"},
        ),
    }
    assert (found["sales"].columns["date"], found["sales"].options["skip"]) == ("OrderDate", {"Status": ["Cancelled"]})


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Jahr,KW,Artikel,Absatz\n2025,9,A,1\n2025,10,A,2\n", {"date_parts": {"year": "Jahr", "week": "KW"}}),
        ("Year,Month,Item,Qty\n2025,March,A,1\n", {"date_parts": {"year": "Year", "month": "Month"}}),
        (
            "Year,Month,Day,Item,Qty\n2025,3,14,A,1\n",
            {"date_parts": {"year": "Year", "month": "Month", "day": "Day"}},
        ),
        (
            "Item,Year,Jan,Feb,Mar,Apr,May,Jun\nA,2025,1,2,3,4,5,6\n",
            {"date_parts": {"year": "Year", "month": "month"}, "column_per": "month"},
        ),
        (
            "datum,N02,Tea,Hour\n2025-03-01,1,2.5,8\n2025-03-02,4,0,8\n",
            {"column_per": "sku", "ignore_columns": ["Hour"]},
        ),
        ("Date,SKU,Leeds,York\n2025-03-01,A,1,2\n2025-03-01,B,4,0\n", {"column_per": "location"}),
        ("Month,Units\n202501,5\n202502,9\n", {"constants": {"sku": "flour"}, "date_format": "%Y%m"}),
        ("Date,Item,Qty\n1/1/2025,A,1\n12/1/2024,A,1\n2/1/2025,A,1\n", {"date_format": "%m/%d/%Y"}),
        ("Member,Date,Item\n7,2025-03-01,Tea\n7,2025-03-01,Jam\n", {"constants": {"quantity": 1}}),
        (
            "Date,Item,Type,Qty\n2025-03-01,A,Sale,-2\n2025-03-02,A,Purchase,9\n",
            {"keep": {"Type": ["Sale"]}, "negate": True},
        ),
    ],
)
def test_shapes(tmp_path, text, options):
    sales = chosen(tmp_path, {"flour_2025.csv": text})["sales"]
    assert (sales.options, lacks(sales)) == (options, [])
    assert sales.doubts or "date_parts" in options  # each of the others is a guess


def test_the_name_is_offered_where_most_lines_have_no_code(tmp_path):
    text = table("Date,SKU,Item name,Qty", DAYS, ["", "", "A1", ""], ["Tea", "Jam", "Oil", "Tea"], UNITS)
    [offer] = chosen(tmp_path, {"sales.csv": text})["sales"].doubts
    assert (offer.setting, offer.choices) == ("sources.sales.columns.sku", ("Item name",))


def test_a_zip_gives_several_sources(tmp_path):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for year in (2024, 2025):
            archive.writestr(f"sales_{year}.csv", f"Date,SKU,Qty\n{year}-03-14,A1,1\n")
        archive.writestr("stock.csv", "SKU,2025-03-13,2025-03-14\nA1,True,False\n")
    found = chosen(tmp_path, {})
    assert {name: each.options["sheet"] for name, each in found.items()} == {
        "sales": "sales_*.csv",
        "stock": "stock.csv",
    }
    assert "in_stock" in found["stock"].columns
