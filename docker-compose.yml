# Airflow with the demo project, and a PostgreSQL database for dashboards. docs/airflow.md shows how to write .env.
name: replenish

x-postgres: &postgres
  image: postgres:17
  restart: unless-stopped
  healthcheck:
    # Over TCP: while it first initialises, the server answers on its socket alone.
    test: ["CMD-SHELL", "pg_isready -h 127.0.0.1 -U $$POSTGRES_USER -d $$POSTGRES_DB"]
    interval: 5s
    timeout: 5s
    retries: 20

# Dask runs whatever it is sent, so it publishes no port. docs/cluster.md says how to use this profile.
x-dask: &dask
  profiles: [cluster]
  build: .
  init: true
  restart: unless-stopped
  healthcheck:
    disable: true # the image's own asks Airflow

services:
  airflow:
    build: .
    init: true
    restart: unless-stopped
    stop_grace_period: 30s
    depends_on:
      airflow-db:
        condition: service_healthy
      bi-db:
        condition: service_healthy
    environment:
      AIRFLOW_ADMIN_PASSWORD: ${AIRFLOW_ADMIN_PASSWORD:?Set it in .env}
      AIRFLOW__DATABASE__SQL_ALCHEMY_CONN: postgresql+psycopg://airflow:${AIRFLOW_DB_PASSWORD:?Set it in .env}@airflow-db/airflow
      # Left unset, Airflow would want a second driver, asyncpg.
      AIRFLOW__DATABASE__SQL_ALCHEMY_CONN_ASYNC: postgresql+psycopg_async://airflow:${AIRFLOW_DB_PASSWORD:?Set it in .env}@airflow-db/airflow
      BI_DATABASE_URL: postgresql://replenish:${BI_DB_PASSWORD:?Set it in .env}@bi-db/replenish
    ports:
      - "127.0.0.1:8080:8080"
    volumes:
      - airflow-home:/var/lib/airflow
      - project:/srv/project

  airflow-db:
    <<: *postgres
    environment:
      POSTGRES_USER: airflow
      POSTGRES_DB: airflow
      POSTGRES_PASSWORD: ${AIRFLOW_DB_PASSWORD:?Set it in .env}
    volumes:
      - airflow-db:/var/lib/postgresql/data

  bi-db:
    <<: *postgres
    environment:
      POSTGRES_USER: replenish
      POSTGRES_DB: replenish
      POSTGRES_PASSWORD: ${BI_DB_PASSWORD:?Set it in .env}
    ports:
      - "127.0.0.1:5433:5432"
    volumes:
      - bi-db:/var/lib/postgresql/data

  dask-scheduler:
    <<: *dask
    command: dask scheduler --port 8786 --no-dashboard --dashboard-address 127.0.0.1:0

  dask-worker:
    <<: *dask
    command: dask worker tcp://dask-scheduler:8786 --nthreads 1 --no-dashboard --dashboard-address 127.0.0.1:0
    depends_on:
      - dask-scheduler
    deploy:
      replicas: 2
    volumes:
      - project:/srv/project

volumes:
  airflow-db:
  airflow-home:
  bi-db:
  project:
