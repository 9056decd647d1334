# Airflow and replenish in one image. docker-compose.yml runs it; docs/airflow.md says what is untested.
FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY pipeline pipeline
COPY sql sql
COPY dags dags
RUN python -m venv /opt/venv \
    && /opt/venv/bin/pip install --no-cache-dir --constraint constraints.txt '.[airflow,cluster,s3]'

FROM python:3.11-slim-bookworm
# A new named volume takes the owner and mode of the folder that it is mounted on.
RUN useradd --uid 50000 --create-home replenish \
    && install -d -o replenish -g replenish -m 700 /var/lib/airflow \
    && install -d -o replenish -g replenish /srv/project
COPY --from=build /opt/venv /opt/venv
COPY scripts/start_airflow.py scripts/airflow_health.py /opt/scripts/
ENV PATH=/opt/venv/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    AIRFLOW_HOME=/var/lib/airflow \
    AIRFLOW__CORE__DAGS_FOLDER=/opt/venv/lib/python3.11/site-packages/pipeline/dags \
    AIRFLOW__CORE__LOAD_EXAMPLES=False \
    REPLENISH_PROJECT=/srv/project
USER 50000
WORKDIR /srv/project
EXPOSE 8080
HEALTHCHECK --interval=30s --timeout=15s --start-period=180s CMD ["python", "/opt/scripts/airflow_health.py", "8080"]
# Every interface of the container; docker-compose.yml publishes the port on the host's loopback alone.
CMD ["python", "/opt/scripts/start_airflow.py", "--project", "/srv/project", "--home", "/var/lib/airflow", "--host", "0.0.0.0"]
