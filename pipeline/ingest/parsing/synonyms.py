"""Other names under which exports give our columns. Case, accents, spaces and punctuation do not count.

A name is listed only if it seldom means anything else: `amount`, `total`, `cost` and `id` are left to `columns`.
"""

_RECEIVED = "received date, date received, received on, received at, goods receipt date, gr date, arrival date"
_COUNTED = "day, stock date, snapshot date, as of, as of date, posting date, datum, fecha"
_FROM = (
    "from, origin, source, from location, source location, from warehouse, source warehouse, from site, from store, "
    "from depot, ship from, sender, von"
)
_TO = (
    "to, destination, dest, to location, destination location, to warehouse, target warehouse, destination warehouse, "
    "to site, to store, to depot, ship to, receiver, nach"
)
_TRANSIT = "days, lead time, lead days, lead time days, transit days, transit time, transit time days, days in transit"

_ANYWHERE = {
    "sku": "item, item code, item no, item number, item id, product code, product id, product no, product number, "
    "stock code, sku code, sku id, article, article no, article number, part no, part number, material, "
    "material number, internal reference, variant sku, artikelnummer, artikelnr, code article",
    "location": "location code, location id, warehouse, warehouse code, warehouse id, store, store id, store code, "
    "store no, site, site code, branch, depot, plant, lager, filiale, magasin, almacen",
    "quantity": "qty, units, menge, quantite, cantidad",
    "unit_price": "price, selling price, sales price, sale price, price each, price per unit, einzelpreis, "
    "preis, verkaufspreis, prix unitaire, precio unitario",
    "supplier": "vendor, supplier name, vendor name, supplier code, vendor code, supplier id, vendor id, lieferant, "
    "fournisseur, proveedor",
    "on_hand": "qty on hand, quantity on hand, on hand qty, on hand quantity, stock on hand, soh, closing stock, "
    "stock level, stock, inventory, bestand",
    "in_stock": "is in stock, availability",
    "order_id": "order no, order number, po, po no, po number, po id, purchase order, purchase order number",
    "receipt_date": _RECEIVED,
    "received_quantity": "received qty, qty received, quantity received, units received",
    "expected_date": "promised date, due date, eta, expected delivery date, scheduled delivery date, expected arrival",
    "name": "description, item name, product name, item description, product description, bezeichnung",
    "category": "product category, item category, item group, product group, warengruppe",
    "unit_cost": "cost price, standard cost, purchase price, cost per unit, cost per item",
    "lead_time_days": "lead time in days",
    "review_days": "review period days",
    "pack_size": "case size, case pack, order multiple, pack qty",
    "min_order": "moq, minimum order, min order qty, minimum order quantity, min order quantity",
    "service_target": "target service level",
    "is_critical": "critical",
    "is_discontinued": "discontinued",
    "start_date": "start, from, from date, valid from, starts",
    "end_date": "end, to, to date, valid to, ends",
    "expiry_date": "expires, expiry, valid until, valid to",
    "reorder_point": "rop, reorder level",
}

# Of a stock file, `Quantity` is what is on hand; of sales, `Order date` is the day of the sale.
_BY_TABLE = {
    "sales": {
        "date": "day, sale date, sales date, invoice date, transaction date, posting date, order date, datum, fecha",
        "quantity": "qty sold, quantity sold, units sold, sold qty, sales qty, sales quantity",
    },
    "stock": {
        "date": _COUNTED,
        "on_hand": "quantity, qty",
        "committed": "committed qty, qty committed, committed quantity, quantity committed, reserved, reserved qty, "
        "qty reserved, reserved quantity",
    },
    "customer_orders": {
        "due_date": "delivery date, ship date, ship by, required date, requested date, promised date, liefertermin",
        "quantity": "open qty, open quantity, qty open, outstanding qty, outstanding quantity, qty to deliver",
        "order_date": "date ordered, ordered on, ordered at",
        "order_id": "so, so no, so number, sales order, sales order no, sales order number",
    },
    "items": {"unit_price": "retail price"},
    "purchase_orders": {
        "order_date": "date, po date, date ordered, ordered on, ordered at, purchase date, bestelldatum",
        "quantity": "qty ordered, quantity ordered, ordered qty, ordered quantity, order qty, order quantity",
    },
    "network": {
        "location": f"{_TO}, child, node",
        "source": f"{_FROM}, parent, parent location, parent warehouse, supplied by, supplied from, replenished from, "
        "supplying location, supplying warehouse, supplying plant, served by, upstream, dc, hub, warehouse",
        "lead_time_days": _TRANSIT,
    },
    "lanes": {
        "from_location": _FROM,
        "to_location": _TO,
        "unit_cost": "cost, transport cost, shipping cost, freight cost, transfer cost, freight per unit",
        "days": _TRANSIT,
        "capacity": "capacity units, max units, max quantity, max qty, limit",
    },
    "kits": {
        "sku": "kit, kit sku, kit code, bundle, bundle sku, parent, parent sku, parent item, assembly",
        "component": "component sku, component code, component item, child, child sku, child item, part, part sku",
        "quantity": "qty per, quantity per, qty per kit, quantity per kit, component qty, component quantity",
    },
    "price_breaks": {
        "min_quantity": "min qty, minimum quantity, minimum qty, from quantity, from qty, break quantity, break qty, "
        "quantity, qty",
        "unit_cost": "price, unit price, break price, price per unit",
    },
    "suppliers": {
        "order_cost": "cost per order, cost per load, freight, freight cost, delivery charge, shipping cost",
        "min_order_value": "mov, minimum order value, min order amount, minimum order amount, mindestbestellwert",
        "load_capacity": "container capacity, truck capacity, container size",
        "order_days": "order day, ordering days, order weekdays",
    },
    "signals": {"date": "day, datum, fecha", "name": "signal, signal name"},
    "lots": {
        "date": _COUNTED,
        "expiry_date": "expiration date, expiration, exp date, expires on, best before, best before date, bbd, use by, "
        "use by date, sell by, sell by date, mhd, verfallsdatum, date de peremption, fecha de caducidad",
        "quantity": f"on hand, {_ANYWHERE['on_hand']}, lot qty, lot quantity, batch qty, batch quantity",
    },
}


def synonyms(table: str, column: str) -> list[str]:
    listed = (_ANYWHERE.get(column), _BY_TABLE.get(table, {}).get(column))
    return [name for names in listed if names for name in names.split(", ")]
