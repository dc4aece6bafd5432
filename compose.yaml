# A sandbox on PostgreSQL and Redis: `docker compose up`. For production, see docs/operations.md.
services:
  gateway:
    build: .
    ports:
      - 127.0.0.1:4000:4000
    environment:
      DATABASE_URL: postgres://termin:${POSTGRES_PASSWORD:-sandbox}@postgres/termin
      REDIS_URL: redis://redis
    env_file:
      - path: .env
        required: false
    volumes:
      - gateway:/app/state
    depends_on:
      postgres:
        condition: service_healthy
      redis:
        condition: service_healthy
    # Requests in flight get twenty seconds to finish.
    stop_grace_period: 30s
    restart: unless-stopped

  postgres:
    image: postgres:17
    environment:
      POSTGRES_USER: termin
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-sandbox}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: pg_isready --host 127.0.0.1 --username termin
      interval: 2s
      retries: 30
    restart: unless-stopped

  redis:
    image: redis:7
    command: ['redis-server', '--save', '', '--maxmemory', '256mb', '--maxmemory-policy', 'volatile-lru']
    healthcheck:
      test: redis-cli ping
      interval: 2s
      retries: 30
    restart: unless-stopped

volumes:
  gateway:
  postgres:
