import gc
import json
import logging
import sys

import pytest

from pipeline.cli import main


@pytest.fixture
def replenish(monkeypatch, capsys):
    """Call the command line in this process with --json, and return what it printed. `log` is standard error."""

    def call(project, *arguments):
        monkeypatch.setattr(sys, "argv", ["replenish", *map(str, arguments), "--project", str(project.path), "--json"])
        monkeypatch.setattr(logging.getLogger("pipeline"), "handlers", [])
        monkeypatch.setattr(gc, "set_threshold", lambda *_: None)
        with pytest.raises(SystemExit) as stop:
            main()
        printed = capsys.readouterr()
        facts = json.loads(printed.out)
        assert facts["exit_code"] == stop.value.code
        return facts | {"log": printed.err}

    return call
