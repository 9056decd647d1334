"""Opens S3, or a server that speaks its protocol. Keys come from the environment, so no setting holds a secret."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pipeline.errors import InputError, ReplenishError
from pipeline.schema.settings.secrets import HIDDEN

SECRET_VARIABLES = ("AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN", "AWS_ACCESS_KEY_ID")
# What another try cannot cure, as Arrow words it.
REFUSED = re.compile(r"ACCESS_DENIED|NO_SUCH_BUCKET|INVALID_ACCESS_KEY|SIGNATURE_DOES_NOT|HTTP status (30[17]|40[013])")
ATTEMPTS = 3
TIMEOUT_SECONDS = 60  # without a byte
THREADS = 8  # a request is mostly waiting
OBJECTS = "objects"  # under a publication's address
PUBLISHED_OBJECT = re.compile(rf"/{OBJECTS}/([0-9a-f]{{16}})/")


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """An fsspec file system, whose paths are `bucket/key`. Its `fs` is Arrow's client.

    An error within the block leaves it with no secret: as an InputError if the settings or rights are at fault,
    and as a ReplenishError if another try may work.
    """
    try:
        from fsspec.implementations.arrow import ArrowFSWrapper
        from pyarrow.fs import AwsStandardS3RetryStrategy, S3FileSystem
    except ImportError:
        raise InputError(f"{address} needs fsspec. Install replenish with its `s3` extra.") from None
    try:
        client = S3FileSystem(
            endpoint_override=_variable("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL"),
            region=_variable("AWS_REGION", "AWS_DEFAULT_REGION"),
            connect_timeout=TIMEOUT_SECONDS,
            request_timeout=TIMEOUT_SECONDS,
            retry_strategy=AwsStandardS3RetryStrategy(max_attempts=ATTEMPTS),
        )
        yield ArrowFSWrapper(client, skip_instance_cache=True)
    except OSError as error:
        said = _redacted(error)
        if REFUSED.search(said):
            remedy = "Check the address, the rights, and the AWS_ variables for the keys, region and endpoint."
            raise InputError(f"{address} refused: {said}. {remedy}") from None
        raise ReplenishError(f"{address} failed: {said}. Run again when it is available.") from None


def _variable(*names: str) -> str | None:
    return next(filter(None, map(os.environ.get, names)), None)


def _redacted(error: OSError) -> str:
    text = str(error)
    for secret in filter(None, map(os.environ.get, SECRET_VARIABLES)):
        text = text.replace(secret, HIDDEN)
    return " ".join(text.split()).rstrip(".")
