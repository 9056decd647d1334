"""A small generated shop, run in this process. Steady items (BG0, BG1, ..., 10 a day) are its controls."""

from collections import defaultdict
from datetime import date, timedelta

import numpy as np

from pipeline.runner.execute import run_stage, start_run
from pipeline.runner.stages import ORDERS
from pipeline.storage import sql


class Shop:
    def __init__(self, make_project, as_of="2026-06-01", days=400, settings="", controls=12, seed=1):
        self.project, self.as_of = make_project(settings), date.fromisoformat(as_of)
        self.days = [self.ago(n) for n in range(days, 0, -1)]
        self.random, self.tables = np.random.default_rng(seed), defaultdict(list)
        for i in range(controls):
            self.item(f"BG{i}")

    def ago(self, days):
        return self.as_of - timedelta(days)

    def add(self, table, **row):
        self.tables[table].append(row)

    def item(self, sku, rate=lambda day: 10, stock=lambda day: 260, last=None, location="Main", **master):
        """Poisson sales, daily stock and, at Main, a row of `items`. `last` is the latest day's stock."""
        for day in self.days:
            if sold := self.random.poisson(rate(day)):
                self.add("sales", date=day, sku=sku, location=location, quantity=sold, unit_price=10)
            on_hand = last if last is not None and day == self.days[-1] else stock(day)
            if on_hand is not None:
                self.add("stock", date=day, sku=sku, location=location, on_hand=on_hand)
        if location == "Main":
            usual = {"category": "general", "supplier": f"S-{sku}", "unit_cost": 6, "lead_time_days": 14}
            self.add("items", sku=sku, **usual | master)

    def run(self, until=None):
        """Returns the run folder."""
        return self.project.write(**self.tables).run(self.as_of, until)

    def orders(self):
        run = start_run(self.project.write(**self.tables).path, self.as_of, "orders")
        for stage in ORDERS:
            run_stage(run, stage, ORDERS)
        return run

    def rows(self, query, *parameters):
        with sql.connect(self.project.path / "published" / "replenishment.duckdb", read_only=True) as db:
            return db.execute(query, parameters).fetchall()

    def policy(self, column, like, location="Main"):
        """The mean over the items that match."""
        return self.rows(f"SELECT avg({column}) FROM policies WHERE sku LIKE ? AND location = ?", like, location)[0][0]

    def bought(self, like, location="Main"):
        query = "SELECT coalesce(sum(quantity), 0) FROM orders WHERE sku LIKE ? AND location = ?"
        return self.rows(query, like, location)[0][0]
