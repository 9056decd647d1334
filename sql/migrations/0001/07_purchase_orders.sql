-- Grain: one row for each row delivered. The view shows those that count, and reads their status.
CREATE TABLE held.purchase_orders (
    delivery_id INTEGER NOT NULL,
    order_date DATE NOT NULL,
    sku VARCHAR NOT NULL,
    location VARCHAR NOT NULL,
    quantity DOUBLE NOT NULL,
    supplier VARCHAR,
    order_id VARCHAR,
    receipt_date DATE,
    received_quantity DOUBLE,
    expected_date DATE,
    status VARCHAR,
    is_cancelled BOOLEAN,
    purchase_factor DOUBLE
);

CREATE VIEW held.order_states AS
SELECT
    given.* EXCLUDE (delivery_id),
    trim(regexp_replace(lower(strip_accents(given.status)), '[^a-z0-9]+', ' ', 'g')) AS words,
    CASE
        WHEN given.is_cancelled THEN 'void'
        WHEN words SIMILAR TO 'cancel(l?ed)?|void(ed)?|rejected|deleted|storniert|annulee?|cancelad[oa]' THEN 'void'
        WHEN words SIMILAR TO 'draft|rfq( sent)?|request for quotation|to approve' THEN 'void'
        WHEN words SIMILAR TO 'closed|completed?|(fully )?(received|delivered)|to bill' THEN 'closed'
        -- In Odoo, `done` and `locked` mean that the order cannot be edited, not that it has arrived.
        WHEN words SIMILAR TO 'purchase( order)?|done|locked|to receive( and bill)?|on hold' THEN 'open'
        WHEN words SIMILAR TO 'open|ordered|confirmed|approved|released|pending|sent|shipped|in transit' THEN 'open'
        WHEN words SIMILAR TO 'partial(ly (received|delivered))?|back ?order(ed)?' OR given.status IS null THEN 'open'
        ELSE 'unknown'
    END AS state
FROM held.purchase_orders AS given
ANTI JOIN held.replaced_keys AS replaced
    ON
        replaced.source = 'purchase_orders'
        AND given.delivery_id = replaced.delivery_id
        AND given.order_date = replaced.date
        AND given.sku = replaced.sku
        AND given.location = replaced.location
WHERE EXISTS (SELECT 1 FROM held.sources WHERE sources.source = 'purchase_orders');
