# The gateway and Mosquitto. In this folder:
#
#   docker compose up --build --detach      start both
#   docker compose run --rm reference       certify the reference client; the report is left in reports/
#   docker compose --profile monitoring up --build --detach      add Prometheus and Grafana
#
# docs/docker.md has the rest.

x-gateway-build: &gateway-build
  context: ..
  dockerfile: docker/Dockerfile
  target: gateway
  args:
    BASE_IMAGE: ${BASE_IMAGE}

x-gateway-image: &gateway-image localhost/${COMPOSE_PROJECT_NAME}-gateway

x-mosquitto-build: &mosquitto-build
  <<: *gateway-build
  target: mosquitto

x-confined: &confined
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local

services:
  # Runs once before the others, and makes each secret that does not exist yet.
  secrets:
    <<: *confined
    build: *mosquitto-build
    command: [sh, /opt/make-secrets.sh]
    network_mode: none
    volumes:
      - mosquitto:/var/lib/mosquitto
      - secrets:/var/lib/secrets

  mosquitto:
    <<: *confined
    build: *mosquitto-build
    command: [mosquitto, -c, /etc/mosquitto/mosquitto.conf]
    restart: unless-stopped
    depends_on:
      secrets:
        condition: service_completed_successfully
    ports:
      - 127.0.0.1:${MQTT_PORT}:1883
    volumes:
      - mosquitto:/var/lib/mosquitto
      - secrets:/var/lib/secrets:ro
    healthcheck:
      test:
        - CMD-SHELL
        - >-
          mosquitto_sub -h 127.0.0.1 -p 1883 -u health -P "$$(cat /var/lib/secrets/mqtt-health)"
          -t '$$SYS/broker/version' -C 1 -W 4
      interval: 10s
      timeout: 5s
      retries: 3

  gateway:
    <<: *confined
    build: *gateway-build
    image: *gateway-image
    command: [gateway, run, --config, /etc/gateway.toml]
    restart: unless-stopped
    stop_grace_period: 20s
    depends_on:
      mosquitto:
        condition: service_healthy
    ports:
      - 127.0.0.1:${FIX_PORT}:9878
      - 127.0.0.1:${HTTP_PORT}:8080
    volumes:
      - journal:/var/lib/gateway
      - secrets:/var/lib/secrets:ro
    healthcheck:
      test: [CMD, python3, -c, "import httpx; httpx.get('http://127.0.0.1:8080/readyz', trust_env=False).raise_for_status()"]
      interval: 10s
      timeout: 5s
      retries: 3
      start_period: 60s

  reference:
    profiles: [reference]
    # The gateway's own image, so that whatever rebuilds the one rebuilds the other.
    image: *gateway-image
    pull_policy: never
    command: [sh, /opt/reference.sh]
    init: true
    # Only to read the token: the script then becomes the owner of reports/.
    user: "0:0"
    depends_on:
      gateway:
        condition: service_healthy
    volumes:
      # z lets a container write here under SELinux.
      - ./reports:/srv/reports:z
      - secrets:/var/lib/secrets:ro

  prometheus:
    <<: *confined
    profiles: [monitoring]
    build:
      context: prometheus
      args:
        BASE_IMAGE: ${BASE_IMAGE}
    command:
      - prometheus
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/var/lib/prometheus/data
      - --web.listen-address=0.0.0.0:9090
    restart: unless-stopped
    depends_on:
      secrets:
        condition: service_completed_successfully
    ports:
      - 127.0.0.1:${PROMETHEUS_PORT}:9090
    volumes:
      - prometheus:/var/lib/prometheus/data
      - secrets:/var/lib/secrets:ro
    healthcheck:
      test: [CMD, promtool, query, instant, "http://127.0.0.1:9090", up]
      interval: 10s
      timeout: 5s
      retries: 3

  # It has no accounts and keeps nothing: whoever reaches the port may look at the dashboard.
  grafana:
    <<: *confined
    profiles: [monitoring]
    build:
      context: grafana
      args:
        GRAFANA_IMAGE: ${GRAFANA_IMAGE}
    restart: unless-stopped
    depends_on:
      prometheus:
        condition: service_healthy
    environment:
      GF_PATHS_DATA: /tmp/grafana
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_BASIC_ENABLED: "false"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/provisioning/dashboards/gateway.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      GF_PLUGINS_PREINSTALL_DISABLED: "true"
    ports:
      - 127.0.0.1:${GRAFANA_PORT}:3000

volumes:
  journal:
  mosquitto:
  prometheus:
  secrets:
