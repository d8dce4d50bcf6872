apiVersion: 1

providers:
  - name: openbell
    type: file
    options:
      path: /etc/grafana/dashboards
