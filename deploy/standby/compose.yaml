# Three NATS nodes and two Openbell processes. Whichever takes the lease first leads, and the other stands by.
#   NATS_PASSWORD=... OPENBELL_ADMIN_TOKEN=... docker compose up --build
# On one machine this shows a fail-over; to survive a machine's loss, give each NATS node and each venue its own.
name: openbell-standby

x-nats: &nats
  image: nats:2.15-alpine
  restart: unless-stopped
  environment:
    NATS_PASSWORD: ${NATS_PASSWORD:?set NATS_PASSWORD to letters and digits, starting with a letter}
    NATS_ROUTES: '["nats://route:${NATS_PASSWORD}@nats1:6222", "nats://route:${NATS_PASSWORD}@nats2:6222", "nats://route:${NATS_PASSWORD}@nats3:6222"]'
  healthcheck:
    test: [CMD, wget, -q, --spider, "http://127.0.0.1:8222/healthz"]
    interval: 5s

x-venue: &venue
  build: ../..
  restart: unless-stopped
  command: [serve, --config, /etc/openbell/venue.toml]
  depends_on: [nats1, nats2, nats3]
  environment:
    NATS_PASSWORD: ${NATS_PASSWORD:?}
    OPENBELL_ADMIN_TOKEN: ${OPENBELL_ADMIN_TOKEN:?set OPENBELL_ADMIN_TOKEN, so that both venues take the same token}
    OPENBELL_READ_TOKEN: ${OPENBELL_READ_TOKEN:-}
  # The image's own check is /readyz, which a healthy standby fails.
  healthcheck:
    test: [CMD, python3, -c, "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8080); c.request('GET', '/healthz'); exit(c.getresponse().status != 200)"]
    interval: 10s
    timeout: 20s

services:
  nats1:
    <<: *nats
    command: [--config, /etc/nats/nats.conf, --name, nats1]
    volumes: ["./nats.conf:/etc/nats/nats.conf:ro", "nats1:/data"]
  nats2:
    <<: *nats
    command: [--config, /etc/nats/nats.conf, --name, nats2]
    volumes: ["./nats.conf:/etc/nats/nats.conf:ro", "nats2:/data"]
  nats3:
    <<: *nats
    command: [--config, /etc/nats/nats.conf, --name, nats3]
    volumes: ["./nats.conf:/etc/nats/nats.conf:ro", "nats3:/data"]
  venue1:
    <<: *venue
    ports: ["127.0.0.1:9878:9878", "127.0.0.1:8080:8080"]
    volumes: ["./venue.toml:/etc/openbell/venue.toml:ro", "venue1:/data"]
  venue2:
    <<: *venue
    ports: ["127.0.0.1:9879:9878", "127.0.0.1:8081:8080"]
    volumes: ["./venue.toml:/etc/openbell/venue.toml:ro", "venue2:/data"]

volumes:
  nats1:
  nats2:
  nats3:
  venue1:
  venue2:
