import ast
import os
from pathlib import Path

import pytest

from pipeline.runner import environment


@pytest.fixture(autouse=True)
def empty_environment(monkeypatch):
    monkeypatch.setattr(os, "environ", {})


@pytest.mark.parametrize(("given", "threads"), [({}, "1"), ({"OMP_NUM_THREADS": "4"}, "4")])
def test_one_thread_unless_the_user_says_otherwise(given, threads):
    os.environ.update(given)
    environment.configure_process()
    assert os.environ["OMP_NUM_THREADS"] == os.environ["OPENBLAS_NUM_THREADS"] == threads


def test_numba_gets_a_private_cache_only_when_it_has_no_other(monkeypatch, tmp_path):
    (tmp_path / "file").touch()  # nothing can be written beneath a file, even by root
    monkeypatch.setattr(environment, "PACKAGE", tmp_path / "file" / "package")
    monkeypatch.setattr(environment, "SHARED_KERNELS", ())
    os.environ["XDG_CACHE_HOME"] = str(tmp_path / "cache")
    environment.configure_process()
    assert Path(os.environ.pop("NUMBA_CACHE_DIR")).is_relative_to(tmp_path / "cache")

    os.environ["XDG_CACHE_HOME"] = str(tmp_path / "file" / "cache")
    environment.configure_process()
    assert Path(os.environ["NUMBA_CACHE_DIR"]).parent.stat().st_mode & 0o777 == 0o700


def test_a_kernel_that_another_file_calls_is_listed_as_shared():
    """Otherwise an edit to it would leave its callers compiled with the old one."""
    kernels, imports = {}, {}
    for path in environment.PACKAGE.rglob("*.py"):
        body, file = ast.parse(path.read_text()).body, path.relative_to(environment.PACKAGE).as_posix()
        for node in body:
            if isinstance(node, ast.FunctionDef) and any("jit" in ast.unparse(each) for each in node.decorator_list):
                kernels[file, node.name] = {each.id for each in ast.walk(node) if isinstance(each, ast.Name)}
            elif isinstance(node, ast.ImportFrom):
                origin = node.module.removeprefix("pipeline.").replace(".", "/") + ".py"
                imports |= {(file, each.asname or each.name): (origin, each.name) for each in node.names}
    used = {imports.get((file, name)) for (file, _), names in kernels.items() for name in names}
    shared = {file for file, _ in used & kernels.keys()}
    assert "simulate/engine.py" in shared
    assert shared - set(environment.SHARED_KERNELS) == set()
