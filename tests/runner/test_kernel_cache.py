import importlib
from pathlib import Path

from numba.core.dispatcher import Dispatcher

from pipeline.runner.environment import PACKAGE, SHARED_KERNELS


def test_every_kernel_called_from_another_file_names_the_cache():
    called = set()
    for path in PACKAGE.rglob("*.py"):
        if "@njit" not in path.read_text():
            continue
        module = importlib.import_module(".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts))
        kernels = {name: value.py_func for name, value in vars(module).items() if isinstance(value, Dispatcher)}
        for kernel in (each for each in kernels.values() if each.__module__ == module.__name__):
            callees = (kernels[name] for name in kernel.__code__.co_names if name in kernels)
            called |= {Path(each.__code__.co_filename) for each in callees if each.__module__ != module.__name__}
    assert called == {PACKAGE / name for name in SHARED_KERNELS}
