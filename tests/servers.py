"""Fixtures for servers that the tests start on loopback, each when a test first asks for it.

- `mariadb`: the URL of a fresh database, naming no driver. Its user has every right.
- `pgbouncer`: the `postgres` fixture's URL, by way of PgBouncer in transaction mode.
- `s3`: a fresh bucket on moto's S3 server. The environment names that server and has dummy keys.
"""

import os
import secrets
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest

from tests.postgres import free_port

START_SECONDS = 120
S3_SECRET = "hush-dummy-secret"


def _program(name):
    found = shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin")
    return found or pytest.skip(f"{name} was not found. Run `make databases`.")


@contextmanager
def _serving(command, port, log, **options):
    with log.open("w") as file:
        process = subprocess.Popen(command, stdout=file, stderr=file, **options)
    try:
        deadline = time.monotonic() + START_SECONDS
        while True:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.1)
        yield
    finally:
        process.kill()
        process.wait()


def ask_mariadb(url, statement):
    import pymysql

    parts = urlsplit(url)
    place = {"host": parts.hostname, "port": parts.port, "database": parts.path[1:] or None}
    with pymysql.connect(user=parts.username, password=parts.password, autocommit=True, **place) as db:
        cursor = db.cursor()
        cursor.execute(statement)
        return list(cursor.fetchall())


@pytest.fixture(scope="session")
def mariadb_server(tmp_path_factory):
    home, port, password = tmp_path_factory.mktemp("mariadb"), free_port(), f"pw{secrets.token_hex(12)}"
    options = ["--no-defaults", f"--datadir={home}/data", "--innodb-log-file-size=4M", "--skip-name-resolve"]
    options += ["--innodb-flush-log-at-trx-commit=0", *["--user=root"] * (os.geteuid() == 0)]
    subprocess.run([_program("mariadb-install-db"), *options, "--skip-test-db"], check=True, capture_output=True)
    (home / "init.sql").write_text(f"GRANT ALL ON *.* TO tester@'127.0.0.1' IDENTIFIED BY '{password}';")
    options += ["--bind-address=127.0.0.1", f"--port={port}", "--socket=socket", f"--init-file={home}/init.sql"]
    options += ["--transaction-isolation=READ-COMMITTED"]  # so that a snapshot has to be asked for
    with _serving([_program("mariadbd"), *options], port, home / "log"):
        yield f"mysql://tester:{password}@127.0.0.1:{port}"


@pytest.fixture
def mariadb(mariadb_server):
    name = f"test_{secrets.token_hex(6)}"
    ask_mariadb(mariadb_server, f"CREATE DATABASE {name}")
    return f"{mariadb_server}/{name}"


@pytest.fixture
def pgbouncer(postgres, postgres_server):
    home, port = postgres_server.home, free_port()  # like PostgreSQL, it refuses to run as root
    (home / "users").write_text(f'"tester" "{postgres_server.password}"\n')
    (home / "pgbouncer.ini").write_text(
        f"[databases]\n* = host=127.0.0.1 port={postgres_server.port}\n"
        f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
        "auth_type = scram-sha-256\nauth_file = users\npool_mode = transaction\ndefault_pool_size = 1\n"
    )
    command = [_program("pgbouncer"), "pgbouncer.ini"]
    with _serving(command, port, home / "pgbouncer.log", cwd=home, **postgres_server.account):
        yield postgres.replace(f":{postgres_server.port}/", f":{port}/")


class Bucket:
    """Reached with boto3, which the product does not use."""

    def __init__(self, client, requests):
        self.client, self.requests, self.name = client, requests, f"test-{secrets.token_hex(6)}"
        self.address = f"s3://{self.name}"
        client.create_bucket(Bucket=self.name)

    def put(self, key, text):
        self.client.put_object(Bucket=self.name, Key=key, Body=text.encode())

    def get(self, address):
        return self.client.get_object(Bucket=self.name, Key=address.removeprefix(f"{self.address}/"))["Body"].read()

    def delete(self, address):
        self.client.delete_object(Bucket=self.name, Key=address.removeprefix(f"{self.address}/"))

    def addresses(self):
        listed = self.client.list_objects_v2(Bucket=self.name).get("Contents", [])
        return {f"{self.address}/{each['Key']}" for each in listed if not each["Key"].endswith("/")}


class Requests(list):
    """The method and key of each request that the server gets. `refuses` may answer one with 403 instead."""

    refuses = None


@pytest.fixture(scope="session")
def s3_server():
    import logging
    import threading

    from moto.server import create_backend_app
    from werkzeug.serving import make_server

    moto, requests = create_backend_app("s3"), Requests()

    def application(environ, start_response):
        request = (environ["REQUEST_METHOD"], environ["PATH_INFO"].strip("/").partition("/")[2])
        requests.append(request)
        if requests.refuses and requests.refuses(*request):
            start_response("403 Forbidden", [("Content-Type", "application/xml")])
            return [f"<Error><Code>AccessDenied</Code><Message>Not for {S3_SECRET}</Message></Error>".encode()]
        return moto(environ, start_response)

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = make_server("127.0.0.1", 0, application, threaded=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    yield f"http://127.0.0.1:{server.port}", requests
    server.shutdown()


@pytest.fixture(scope="session")
def s3_client(s3_server):
    """For as long as it lasts, no library has reason to look for other keys or another host."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            patch.delenv(name)
        variables = {"ENDPOINT_URL": s3_server[0], "ACCESS_KEY_ID": "dummy-key-id", "SECRET_ACCESS_KEY": S3_SECRET}
        variables |= {"REGION": "us-east-1", "DEFAULT_REGION": "us-east-1", "EC2_METADATA_DISABLED": "true"}
        for name, value in (variables | {"CONFIG_FILE": os.devnull, "SHARED_CREDENTIALS_FILE": os.devnull}).items():
            patch.setenv(f"AWS_{name}", value)
        import boto3
        from botocore.config import Config

        keys = {"aws_access_key_id": "dummy-key-id", "aws_secret_access_key": S3_SECRET}
        yield boto3.client("s3", endpoint_url=s3_server[0], config=Config(proxies={}), **keys)


@pytest.fixture
def s3(s3_server, s3_client):
    s3_server[1].refuses = None
    return Bucket(s3_client, s3_server[1])
