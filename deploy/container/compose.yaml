# POSTGRES_PASSWORD=… docker compose -f deploy/container/compose.yaml up
# The first start's output has the admin password.

services:
  wardroom:
    build:
      context: ../..
      dockerfile: deploy/container/Dockerfile
    environment:
      WARDROOM_DB_DSN: postgres://wardroom@postgres/wardroom
      PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    ports:
      - 127.0.0.1:8080:8080
      - 127.0.0.1:6697:6697
    volumes:
      - data:/data
    read_only: true
    cap_drop: [ALL]
    restart: unless-stopped
    depends_on:
      postgres:
        condition: service_healthy

  postgres:
    image: postgres:15
    environment:
      POSTGRES_USER: wardroom
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=wardroom]
      interval: 2s
      retries: 30
    restart: unless-stopped

volumes:
  data:
  postgres:
