# Debian's Prometheus, as the gateway's user, so that it can read the HTTP token.
ARG BASE_IMAGE=debian:bookworm-slim
FROM ${BASE_IMAGE}
RUN apt-get update \
    && apt-get install --yes --no-install-recommends prometheus \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group gateway \
    && install --directory --owner gateway --group gateway --mode 700 /var/lib/prometheus/data /var/lib/secrets
COPY --chown=10001:10001 prometheus.yml alerts.yml /etc/prometheus/
USER 10001:10001
EXPOSE 9090
