"""Follows the manual as a reader would, in this process, on the exports of a generated project of 12 items."""

import csv
import io
import json
import re
import sys
from contextlib import redirect_stderr, redirect_stdout
from datetime import date
from functools import partial

import pytest

from pipeline import cli, demo
from tests.docs.pages import parse, words

ITEMS = 12
MONTH_BEFORE, TWO_MONTHS_LATER = "2026-05-01", "2026-08-01"


class Reader:
    def __init__(self, folder, patch):
        self.folder, self.patch = folder / "shop", patch
        as_of = demo.write_project(folder / "generated", items=ITEMS)
        self.folder.mkdir()
        (folder / "generated" / "data").rename(self.folder / "exports")
        with (self.folder / "exports" / "sales.csv").open() as sales:
            sale = next(csv.DictReader(sales))
        # What the reader puts in place of the page's example, by parameter.
        self.own = {"sku": sale["sku"], "location": sale["location"], "first": MONTH_BEFORE, "last": MONTH_BEFORE}
        self.done = set()
        patch.chdir(self.folder)
        patch.setattr("pipeline.cli.commands.date", type("date", (date,), {"today": staticmethod(lambda: as_of)}))
        patch.setattr(demo, "write_project", partial(demo.write_project, items=ITEMS))

    def follow(self, line):
        """The exit code and output of a line; None for a mention that is incomplete or has been tried already."""
        arguments = words(re.sub(r"\[(--|RUN_ID)[^]]*\]", "", line.text))  # of a synopsis, the shortest form
        if arguments == ["simulate"]:
            arguments.append("SKU")
        given = parse(arguments)
        if given is None or (line.kind == "inline" and tuple(arguments) in self.done):
            return None
        self.done.add(tuple(arguments))
        if arguments[0] == "init":  # each page starts with exports alone
            (self.folder / "replenish.toml").unlink(missing_ok=True)
        own = {given[name]: value for name, value in self.own.items() if given.get(name)} | {"FILE": "exports"}
        if given.get("run_id"):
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
