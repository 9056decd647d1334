"""Stage: learn where demand goes when an item is out."""

from __future__ import annotations

import shutil
from itertools import islice

import numpy as np
import pandas as pd
import pyarrow as pa

from pipeline.extensions.substitution import store
from pipeline.schema.artifacts.demand import GROUP_MEMBERS, RECAPTURE, SWITCH_EVIDENCE
from pipeline.schema.artifacts.history import SERIES
from pipeline.schema.artifacts.run import Snapshot
from pipeline.schema.tables.substitution import SUBSTITUTES
from pipeline.storage import sql
from pipeline.storage.alerts import Alerts
from pipeline.storage.run_folder import RunFolder

MOST_ERROR = 0.2  # Tuned on pasta: a probability that is vaguer than this says nothing.
# Conventional: the rest are judgements.
MOST_ITEMS = 30  # in a group; the work for each item grows with it
LEAST_PERIODS = 12
LEAST_PROBABILITY = 0.05
LIFT_ERROR = 0.02  # a lift that other causes may explain, as a share of the substitute's demand
MOST_AVAILABILITY = 0.95  # the substitute's own stock may be cut too


def prepare(run: RunFolder) -> None:
    categories = run.settings.substitution.categories
    if not categories:
        return
    named, alerts = [] if isinstance(categories, bool) else list(categories), Alerts()
    with run.connect() as db:
        known = {name for (name,) in db.execute("SELECT DISTINCT category FROM series").fetchall()} - {None}
        [(shortages,)] = db.execute("SELECT count(*) FROM shortages").fetchall()
        [(all_wait,)] = db.execute("SELECT bool_and(customers_wait) FROM series").fetchall()
        scope = {"is_everywhere": not named, "categories": named, "first_period": store.first_period(run)}
        members = _query(db, "members", most_items=MOST_ITEMS, **scope).to_pandas()
    if known and (unknown := sorted(set(named) - known)):
        message = f"No item is in {', '.join(map(repr, unknown))}. Check `substitution.categories` against items."
        alerts.add("unknown_category", "warning", message)
    obstacles = {
        'customers wait for every item (`unmet_demand` is "waits"), so none switches to another': all_wait,
        "there is no stock source to say when items were out. Add one": not run.load(Snapshot).has_stock,
        "no item has a category. Give `category` in items": not known,
        "no chosen category has two items that sell at one location": members.empty,
        f"history is shorter than {LEAST_PERIODS} periods": run.timeline.length < LEAST_PERIODS,
        "no item was ever out of stock": not shortages,
    }
    if reason := next((reason for reason, applies in obstacles.items() if applies), None):
        alerts.add("no_substitutes", "warning", f"Substitution is on, but nothing was estimated: {reason}.")
        members = members[:0]
    else:
        store.gather(run, members)
    if left_out := round((members["candidates"] / members["items"] - 1).sum()):
        alerts.add(
            "large_category",
            "info",
            f"Substitutes are sought among the {MOST_ITEMS} best sellers of a category at each location, which leaves "
            f"out {left_out:,} item-locations. Narrower categories would bring them in.",
        )
    run.write(GROUP_MEMBERS, members)
    alerts.write(run, "substitution")


def process(run: RunFolder, shard: str) -> None:
    """Groups cross shards, so a shard stands here only for an equal share of the batches."""
    if not run.settings.substitution.categories or (members := run.read(GROUP_MEMBERS)).empty:
        return
    from pipeline.extensions.substitution.estimate import estimate

    ids, found = members["series_id"].to_numpy(), []
    for rows in islice(store.batches(run, members), run.shards.index(shard), None, len(run.shards)):
        evidence, items = estimate(store.load(run, rows), run.timeline.period), rows.shape[1]
        group, out, taken = pairs = np.nonzero(np.broadcast_to(~np.eye(items, dtype=bool), evidence.periods.shape))
        keys = {"series_id": ids[rows[group, out]], "substitute_id": ids[rows[group, taken]], "items": items}
        found.append(pd.DataFrame(keys | {name: values[pairs] for name, values in evidence._asdict().items()}))
    if found:
        run.write(SWITCH_EVIDENCE, pd.concat(found), shard)


def finish(run: RunFolder) -> None:
    if not run.settings.substitution.categories or (members := run.read(GROUP_MEMBERS)).empty:
        for shard in run.shards:
            run.write(SUBSTITUTES, pa.table({}), shard)
        return
    if not store.path(run, "history").exists():  # an earlier try finished, and cleared it away
        store.gather(run, members)
    from pipeline.extensions.substitution.borrowed import take_out

    with run.connect() as db:
        limits = {"lift_error": LIFT_ERROR, "least_probability": LEAST_PROBABILITY, "most_error": MOST_ERROR}
        links = take_out(run, members, _query(db, "links", **limits).to_pandas())
        db.register("links", links)
        run.write(RECAPTURE, _query(db, "recapture", most_availability=MOST_AVAILABILITY))
    for shard in run.shards:
        ids = run.read(SERIES, shard, ["series_id"])["series_id"]
        run.write(SUBSTITUTES, links[links["series_id"].isin(ids)], shard)
    alerts = Alerts()
    if links.empty:
        message = f"{len(members):,} item-locations were examined, and none shows clear switching to another."
        alerts.add("no_substitutes", "info", message)
    alerts.write(run, "substitution-links")
    shutil.rmtree(store.path(run, "history").parent)


def _query(db: sql.Connection, name: str, **parameters: object) -> pa.Table:
    return sql.arrow(db, sql.read_sql(f"extensions/substitution/{name}"), **parameters)
