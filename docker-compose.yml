# "docker compose up" runs Chronicle on SQLite. For another database, put these lines in a file named .env:
#
#   COMPOSE_PROFILES=postgres                       (or mysql)
#   DB_PASSWORD=choose-one
#   DB_CHRONICLE_URL=${COMPOSE_PROFILES}://chronicle:${DB_PASSWORD}@${COMPOSE_PROFILES}/chronicle

services:
  chronicle:
    build: .
    restart: unless-stopped
    init: true
    ports:
      - "127.0.0.1:8001:80"
    environment:
      # The published port, for links while no base URL is set.
      CHRONICLE_PUBLIC_PORT: "8001"
      # These have no defaults, since a variable beats config.ini unless it is empty.
      CHRONICLE_BASE_URL: ${CHRONICLE_BASE_URL:-}
      CHRONICLE_TRUST_PROXY: ${CHRONICLE_TRUST_PROXY:-}
      CHRONICLE_SECRET: ${CHRONICLE_SECRET:-}
      DB_CHRONICLE_URL: ${DB_CHRONICLE_URL:-}
    volumes:
      - data:/app/data
      # For config.ini and plugins/.
      - ./etc:/app/etc:ro
    sysctls:
      net.ipv4.ip_unprivileged_port_start: 0
    stop_grace_period: 30s
    depends_on:
      postgres:
        condition: service_healthy
        required: false
      mysql:
        condition: service_healthy
        required: false

  postgres:
    profiles: [postgres]
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: chronicle
      POSTGRES_PASSWORD: ${DB_PASSWORD:-}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=chronicle]
      interval: 5s
      start_period: 60s

  mysql:
    profiles: [mysql]
    image: mariadb:10.11
    restart: unless-stopped
    environment:
      MARIADB_DATABASE: chronicle
      MARIADB_USER: chronicle
      MARIADB_PASSWORD: ${DB_PASSWORD:-}
      MARIADB_RANDOM_ROOT_PASSWORD: "yes"
    volumes:
      - mysql:/var/lib/mysql
    healthcheck:
      test: [CMD, healthcheck.sh, --connect, --innodb_initialized]
      interval: 5s
      start_period: 60s

volumes:
  data:
  postgres:
  mysql:
