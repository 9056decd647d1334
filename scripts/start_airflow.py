"""Starts Airflow for one project, and writes the demo there if there is none. `make airflow` and the image run it.

`airflow standalone` will not do: it opens two log servers on every interface.
"""

from __future__ import annotations

import argparse
import json
import os
import secrets
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pipeline
from pipeline.demo.project import NOTE_NAME, write_project
from pipeline.demo.timeline import AS_OF
from pipeline.errors import ReplenishError
from pipeline.schema.settings import FILE_NAME

SERVICES = (["api-server"], ["scheduler", "--skip-serve-logs"], ["dag-processor"])
PASSWORDS = "simple_auth_manager_passwords.json.generated"
STOP_SECONDS = 20


def prepare_project(project: Path) -> None:
    if (project / FILE_NAME).exists():
        return
    write_project(project)
    if os.environ.get("BI_DATABASE_URL"):
        with (project / FILE_NAME).open("a", encoding="utf-8") as file:
            file.write('\n[publish.postgres]\nurl = "${BI_DATABASE_URL}"\n')


def prepare_home(home: Path) -> None:
    home.mkdir(mode=0o700, parents=True, exist_ok=True)  # Airflow keeps its keys here
    file = home / PASSWORDS
    file.touch(mode=0o600)
    passwords = json.loads(file.read_text(encoding="utf-8") or "{}")
    # Airflow would make one up too, but it prints that to its log.
    passwords["admin"] = os.environ.get("AIRFLOW_ADMIN_PASSWORD") or passwords.get("admin") or secrets.token_hex(16)
    file.write_text(json.dumps(passwords), encoding="utf-8")


def environment(project: Path, home: Path, host: str, port: int) -> dict[str, str]:
    package = Path(pipeline.__file__).resolve().parent
    defaults = {
        "AIRFLOW__CORE__DAGS_FOLDER": str(package / "dags" if (package / "dags").is_dir() else package.parent / "dags"),
        "AIRFLOW__CORE__LOAD_EXAMPLES": "False",
        "AIRFLOW__CORE__PARALLELISM": "2",
        "AIRFLOW__API__BASE_URL": f"http://127.0.0.1:{port}",
        "AIRFLOW__CORE__EXECUTION_API_SERVER_URL": f"http://127.0.0.1:{port}/execution/",
    }
    if (project / NOTE_NAME).exists():  # the demo's history ends on a fixed date, so a run for today means nothing
        defaults["AIRFLOW__SCHEDULER__USE_JOB_SCHEDULE"] = "False"
        defaults["AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION"] = "False"
    chosen = {
        "AIRFLOW_HOME": home,
        "REPLENISH_PROJECT": project,
        "AIRFLOW__API__HOST": host,
        "AIRFLOW__API__PORT": port,
    }
    return defaults | dict(os.environ) | {name: str(value) for name, value in chosen.items()}


def serve(airflow: Path, variables: dict[str, str]) -> int:
    """Run the services until one ends or a signal comes, and then stop them all."""
    running: list[subprocess.Popen[bytes]] = []
    try:
        for service in SERVICES:
            running.append(subprocess.Popen([airflow, *service], env=variables, start_new_session=True))
        while all(process.poll() is None for process in running):
            time.sleep(0.5)
        print("One of Airflow's services ended; its log is above. Stopping the others.", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 0
    finally:
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, signal.SIG_IGN)
        for process in running:
            process.terminate()
        deadline = time.monotonic() + STOP_SECONDS
        for process in running:
            with suppress(subprocess.TimeoutExpired):
                process.wait(max(deadline - time.monotonic(), 0))
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)  # with any worker that it left


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--project", type=Path, required=True, help="The folder that holds replenish.toml.")
    parser.add_argument("--home", type=Path, required=True, help="Airflow's own folder.")
    parser.add_argument("--host", default="127.0.0.1", help="Change it only inside a container.")
    parser.add_argument("--port", type=int, default=8080)
    parser.add_argument(
        "--airflow", type=Path, default=Path(sys.executable).with_name("airflow"), help="Its program, if elsewhere."
    )
    options = parser.parse_args()
    project, home = options.project.resolve(), options.home.resolve()
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)

    try:
        prepare_home(home)
        prepare_project(project)
    except (ReplenishError, OSError) as error:
        sys.exit(f"Error: {error}")
    variables = environment(project, home, options.host, options.port)
    if failure := subprocess.run([options.airflow, "db", "migrate"], env=variables, check=False).returncode:
        return failure
    print(f"Starting http://127.0.0.1:{options.port}. The password of `admin` is in {home / PASSWORDS}.", flush=True)
    if (project / NOTE_NAME).exists():
        print(f"The demo has no schedule. Trigger replenish_monthly with as_of {AS_OF}.", flush=True)
    return serve(options.airflow, variables)


if __name__ == "__main__":
    sys.exit(main())
