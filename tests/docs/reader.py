"""Follows the manual as a reader would, in this process, on the exports of a generated project of 12 items."""

import csv
import io
import json
import re
import sys
from contextlib import redirect_stderr, redirect_stdout
from datetime import date, timedelta
from functools import partial

import pytest

from pipeline import cli, demo
from pipeline.demo.timeline import AS_OF
from tests.docs.pages import parse, words

ITEMS = 12
MONTH_BEFORE, TWO_MONTHS_LATER = "2026-05-01", "2026-08-01"
# The same work as a line of another page.
AS_ELSEWHERE = {("run",): ["run", "--json"], ("orders",): ["orders", "--as-of", str(AS_OF)]}


class Reader:
    def __init__(self, folder, patch):
        self.folder, self.patch = folder / "shop", patch
        demo.write_project(folder / "generated", items=ITEMS)
        self.folder.mkdir()
        (folder / "generated" / "data").rename(self.folder / "exports")
        for name in ("network", "lanes"):  # `learn` takes no item in a network
            (self.folder / "exports" / f"{name}.csv").unlink()
        with (self.folder / "exports" / "sales.csv").open() as sales:
            sale = next(csv.DictReader(sales))
        # What the reader puts in place of the page's example, by parameter.
        self.own = {"sku": sale["sku"], "location": sale["location"], "first": MONTH_BEFORE, "last": MONTH_BEFORE}
        self.today, self.outcomes = AS_OF, {}
        patch.chdir(self.folder)
        patch.setattr("pipeline.cli.commands.date", type("date", (date,), {"today": staticmethod(lambda: self.today)}))
        patch.setattr(demo, "write_project", partial(demo.write_project, items=ITEMS))

    def follow(self, line):
        """The exit code, output and log of a line; None for a mention that leaves out something required.

        A run takes seconds, so a line that another page has given already is not run again.
        """
        arguments = words(re.sub(r"\[(--|RUN_ID)[^]]*\]", "", line.text))  # of a synopsis, the shortest form
        arguments += ["SKU"] * (arguments == ["simulate"])
        given = parse(arguments)
        if given is None:
            return None
        arguments = ["exports/" if word == "FILE" else word for word in arguments]
        arguments = AS_ELSEWHERE.get(tuple(arguments), arguments)
        if tuple(arguments) not in self.outcomes:
            self.outcomes[tuple(arguments)] = self._with_own_values(arguments, given)
        return self.outcomes[tuple(arguments)]

    def _with_own_values(self, arguments, given):
        settings = self.folder / "replenish.toml"
        if arguments[0] == "init" and arguments[1:]:  # it starts from exports alone; with none, it adds to the settings
            settings.unlink(missing_ok=True)
        if arguments[0] == "learn":
            settings.write_text(settings.read_text() + "\n[learn]\nsteps = 2\n")
        # A run with no date gives `history` its second month.
        self.today = date.fromisoformat(MONTH_BEFORE) if arguments[0] == "run" else AS_OF
        own = {given[name]: value for name, value in self.own.items() if given.get(name)}
        if arguments[0] == "withdraw":
            own[given["as_of"]] = str(AS_OF + timedelta(days=2))
            assert self.call("orders", "--as-of", own[given["as_of"]])[0] == 0
        if given.get("load_id"):
            loads = json.loads(self.call("loads", "--json")[1])["loads"]
            own[given["load_id"]] = str(next(load["load_id"] for load in loads if load["source"] == "promotions"))
        if given.get("run_id") and not given["reason"]:
            code, output, log = self.call("run", "--as-of", str(AS_OF), "--dry-run", "--json")
            assert code == 0, log
            own[given["run_id"]] = json.loads(output)["run_id"]
        elif given.get("run_id"):
            self.today = date.fromisoformat(TWO_MONTHS_LATER)
            code, output, _ = self.call("run", "--as-of", TWO_MONTHS_LATER, "--json")
            assert code == 3, "Sales that stop two months early should block the run."
            own[given["run_id"]] = json.loads(output)["run_id"]
        return self.call(*(own.get(word, word) for word in arguments))

    def call(self, *arguments):
        self.patch.setattr(sys, "argv", ["replenish", *arguments])
        self.patch.setattr(cli.logging.getLogger("pipeline"), "handlers", [])  # `main` adds one each time
        with (
            redirect_stdout(io.StringIO()) as output,
            redirect_stderr(io.StringIO()) as log,
            pytest.raises(SystemExit) as end,
        ):
            cli.main()
        return end.value.code, output.getvalue(), log.getvalue()
