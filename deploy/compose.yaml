# The demo venue, with Prometheus and Grafana watching it. See docs/deploy.md.
#
# The demo's FIX sessions have no passwords, and neither Prometheus nor Grafana asks for one, so every port is
# published on this machine's loopback address only.
name: openbell

services:
  venue:
    build: ..
    image: openbell
    pull_policy: build
    command: [demo] # it keeps 500 MB of journal; with `serve`, set journal.retain_mb
    environment:
      - OPENBELL_ADMIN_TOKEN # yours, if it is set; otherwise the demo makes one and prints it
      - OPENBELL_READ_TOKEN
    ports:
      - 127.0.0.1:9878:9878
      - 127.0.0.1:8080:8080
    volumes:
      - venue:/data
    stop_grace_period: 30s # to log the sessions out and write a snapshot
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v3.5.0
    ports:
      - 127.0.0.1:9090:9090
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    restart: unless-stopped

  grafana:
    image: grafana/grafana:12.1.0
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/openbell.json
    ports:
      - 127.0.0.1:3000:3000
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
    depends_on: [prometheus]
    restart: unless-stopped

volumes:
  venue:
  prometheus:
