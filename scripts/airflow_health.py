"""The image's health check, given Airflow's port. Airflow answers 200 even when its scheduler is down."""

import json
import sys
from http.client import HTTPConnection

if __name__ == "__main__":
    connection = HTTPConnection("127.0.0.1", int(sys.argv[1]), timeout=10)
    connection.request("GET", "/api/v2/monitor/health")
    health = json.load(connection.getresponse())
    if ill := [part for part in ("metadatabase", "scheduler", "dag_processor") if health[part]["status"] != "healthy"]:
        sys.exit(f"Not healthy: {', '.join(ill)}")
