import subprocess
import sys
from pathlib import Path


def test_no_skips_fails_every_skip_but_those_for_real_data(tmp_path):
    (tmp_path / "test_module.py").write_text("import pytest\npytest.importorskip('no_such_module')")
    (tmp_path / "test_cases.py").write_text(
        "import pytest\n"
        "def test_called(): pytest.skip('no server')\n"
        "@pytest.mark.skip\n"
        "def test_marked(): pass\n"
        "def test_data(): pytest.skip('set REPLENISH_DATA')\n"
    )
    options = ["-p", "tests.skips", "--no-skips", "--disable-plugin-autoload", "--continue-on-collection-errors"]
    command = [sys.executable, "-m", "pytest", *options, tmp_path]
    done = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True, check=False)
    assert done.returncode == 1
    assert "1 failed, 1 skipped, 2 errors" in done.stdout
