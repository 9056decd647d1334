"""Loads dated sources: which files are new, and which were exported again, renamed or copied."""

from __future__ import annotations

from datetime import date, timedelta
from functools import cached_property

from pipeline.ingest.loading import count_dates, coverage, load_alerts, order_shapes, overlap, replacing, stock_shapes
from pipeline.ingest.loading.discovery import File, joined_digests
from pipeline.ingest.loading.load_log import Delivery, Load, LoadLog, latest_by_origin, reading_of
from pipeline.ingest.loading.rows import Rows
from pipeline.schema.settings.sources import Source
from pipeline.storage import rollup
from pipeline.storage.alerts import Alerts

LISTINGS = ("stock", "lots")  # a file of these with no dates is this morning's


class IncrementalSource:
    """One dated source, during one run."""

    def __init__(self, log: LoadLog, source: Source, as_of: date) -> None:
        self.log, self.db, self.table, self.source, self.as_of = log, log.db, log.table, source, as_of
        self.touched: list[date] = []  # the ends of the spans in which rows came or went

    def load(self, files: list[File], alerts: Alerts) -> None:
        log, name, present = self.log, self.table.name, {file.origin for file in files}
        self.reading = reading_of(self.source, joined_digests(files))
        if any(load.count_date for load in log.loads) and self._sales_days:
            count_dates.correct(log, self.as_of, self._sales_days[-1], {file.digest for file in files}, alerts)
        known = latest_by_origin(log.current())
        # Known names first, so that a name's new content is in place before its old content turns up elsewhere.
        for file in sorted(files, key=lambda file: file.origin not in known):
            latest = known.get(file.origin)
            if not (latest and latest.digest == file.digest) and (twin := self._twin(file)):
                if latest or not self._rename(twin, file, present):
                    load_alerts.copy_skipped(alerts, file.origin, twin.origin)
                    continue
                latest = twin
            same = latest if latest and latest.digest == file.digest else None
            if same and same.reading == self.reading:
                continue
            if unloaded := log.unloaded({file.digest}, self.reading, {file.digest} if same else None):
                load_alerts.unloaded_skipped(alerts, file.origin, unloaded)
            elif same or not self._is_too_new(file, alerts):
                self._read(file, same)
        log.save()
        if self.touched:
            rollup.note_change(self.db, name, min(self.touched))
            overlap.refresh(log, min(self.touched), max(self.touched))
        overlap.check(self.db, name, self.source.overlap, present, alerts)
        load_alerts.describe_history(alerts, name, log.current(), present, self.reading)

    @cached_property
    def _sales_days(self) -> list[date]:
        return coverage.latest_days(self.db, "main.sales", self.as_of)

    def _twin(self, file: File) -> Delivery | None:
        """The latest delivery of the same bytes under another name."""
        twins = (each for each in reversed(self.log.current()) if each.digest == file.digest and each.rows_given)
        return next((each for each in twins if each.origin != file.origin), None)

    def _rename(self, twin: Delivery, file: File, present: set[str]) -> bool:
        """Move history to the new name, if the file was moved and not copied."""
        family = [each for each in self.log.deliveries if each.origin == twin.origin]
        if twin is latest_by_origin(self.log.current())[twin.origin]:
            moved = [] if twin.origin in present else family
        elif twin.rows_held == twin.rows_given:  # archived to make room for the next export, which replaced none of it
            moved = [each for each in family if each.first_load_id == twin.first_load_id]
        else:
            moved = []
        for each in moved:
            each.origin = file.origin
        return bool(moved)

    def _read(self, file: File, same: Delivery | None) -> None:
        """`same` is the delivery of these bytes, if they are read again because the settings have changed."""
        log, name = self.log, self.table.name
        earlier = [each.delivery_id for each in log.deliveries if each.origin == file.origin and each.rows_held]
        load = log.begin("onward" if name == "promotions" else "dates", self.as_of)
        new = log.deliver(load, file.origin, file.digest, self.reading, same)
        raw, source = file.open(), self.source
        if name in LISTINGS and stock_shapes.is_undated(raw, source):
            raw, source = stock_shapes.dated(raw, source, self._date_count(load, same))
        rows = Rows(raw, self.table, source)
        new.rows_given = rows.insert(self.db, new.delivery_id, [] if same else earlier)
        file.notes.update(rows.notes(self.db))
        if load.count_date and name == "stock":
            stock_shapes.refuse_repeats(self.db, raw, self.source, new.delivery_id)
        if source.kind == "ledger":
            new.rows_given -= stock_shapes.keep_closings(self.db, new.delivery_id)
        if name == "purchase_orders" and order_shapes.may_be_open_only(self.db, source):
            load.scope = "span"
        if earlier:
            load.days_left_out = sorted(rows.days_left_out(self.db, log.day))
        file.check_unchanged()
        self.touched += replacing.apply(log, load, rows.unchanged)

    def _date_count(self, load: Load, same: Delivery | None) -> date:
        """This morning's stock is yesterday's close. Content that is read again keeps its date."""
        load.count_date = day = self.as_of - timedelta(days=1)
        load.sales_end = self._sales_days[-1] if self._sales_days else None
        if not (same and same.last_date and same.first_date == same.last_date):
            return day
        before = next(each for each in self.log.loads if each.load_id == same.load_id)
        if before.count_date:
            load.count_date, load.sales_end = before.count_date, before.sales_end
            return same.last_date
        load.count_date = min(day, same.last_date)
        return load.count_date

    def _is_too_new(self, file: File, alerts: Alerts) -> bool:
        """Current stock says nothing of a past as-of date, as in a backfill, so it waits for a later run."""
        is_past = self.table.name in LISTINGS and sum(day > self.as_of for day in self._sales_days) > 1
        if not (is_past and stock_shapes.is_undated(file.open(), self.source)):
            return False
        message = (
            f"{file.origin} has no column for date, and sales go on after {self.as_of}, so it is not the stock of "
            "that morning and was not loaded. Use the day of the export as --as-of, or name its date in `columns`."
        )
        alerts.add("undated_stock", "warning", message)
        return True
