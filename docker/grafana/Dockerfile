ARG GRAFANA_IMAGE=grafana/grafana:11.6.0
FROM ${GRAFANA_IMAGE}
# 472 is Grafana's own user.
COPY --chown=472:0 datasource.yml /etc/grafana/provisioning/datasources/
COPY --chown=472:0 dashboards.yml gateway.json /etc/grafana/provisioning/dashboards/
