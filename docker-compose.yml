# The demo plan on PostgreSQL, reachable from this machine only. docs/operations.md says what to change for a real plan.
services:
  postgres:
    image: postgres:17
    environment:
      POSTGRES_USER: payer
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-demo}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, as the server that first sets the database up listens on its socket alone.
      test: ["CMD", "pg_isready", "-h", "127.0.0.1", "-U", "payer"]
      interval: 5s
      retries: 20
    restart: unless-stopped

  payer-facade:
    build: .
    command: ["serve", "--demo", "--allow-remote"]
    environment:
      DATABASE_URL: postgres://payer:${POSTGRES_PASSWORD:-demo}@postgres/payer
      BASE_URL: http://127.0.0.1:8080
    ports:
      - 127.0.0.1:8080:8080
    depends_on:
      postgres:
        condition: service_healthy
    stop_grace_period: 40s
    restart: unless-stopped

volumes:
  postgres:
