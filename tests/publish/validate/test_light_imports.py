import importlib
import sys

import pytest

from pipeline.publish.validate.light_imports import deferred, without


@pytest.fixture
def name(tmp_path, monkeypatch):
    (tmp_path / "heavy_library.py").write_text("ANSWER = 42")
    monkeypatch.syspath_prepend(tmp_path)
    yield "heavy_library"
    sys.modules.pop("heavy_library", None)


def test_a_package_is_hidden_only_within_the_block_and_only_until_it_is_imported(name):
    with without(name), pytest.raises(ImportError):
        importlib.import_module(name)
    module = importlib.import_module(name)
    with without(name):
        assert importlib.import_module(name) is module
    assert sys.modules[name] is module


def test_a_deferred_module_is_imported_when_it_is_used(name):
    with deferred(name):
        module = importlib.import_module(name)
    assert name not in sys.modules
    assert module.ANSWER == sys.modules[name].ANSWER == 42


def test_a_deferred_module_may_be_used_within_the_block(name):
    with deferred(name):
        assert importlib.import_module(name).ANSWER == 42
    assert sys.modules[name].ANSWER == 42
