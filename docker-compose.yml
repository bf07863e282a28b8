# See docs/deployment.md. The two secrets have no defaults: put them in .env, with any other settings.
# It needs Compose 2.24 or later, for an env_file that may be missing.
name: cellfate

x-cellfate: &cellfate
  build: .
  env_file:
    - path: .env
      required: false
  environment:
    CELLFATE_DATABASE_URL: postgresql://cellfate@database:5432/cellfate
    # Outside the URL, so that it may hold any character.
    PGPASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    CELLFATE_API_KEYS: ${CELLFATE_API_KEYS:?Set CELLFATE_API_KEYS in .env}
  volumes:
    - kernels:/cache
  depends_on:
    database:
      condition: service_healthy
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  database:
    image: postgres:15
    environment:
      POSTGRES_USER: cellfate
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, cellfate]
      interval: 2s
      retries: 30
    restart: unless-stopped

  api:
    <<: *cellfate
    command: [serve, --host, 0.0.0.0, --port, "8000", --no-worker]
    # This machine only. For others, put a proxy with TLS in front.
    ports: ["127.0.0.1:8000:8000"]

  worker:
    <<: *cellfate
    command: [worker]
    # It has no port to ask. The API's /ready counts the live workers.
    healthcheck:
      disable: true

volumes:
  database:
  kernels:
