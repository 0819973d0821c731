# The gateway and Mosquitto. In this folder:
#
#   docker compose up --build --detach      start both
#   docker compose run --rm reference       certify the reference client; the report is left in reports/
#
# docs/docker.md has the rest.

x-gateway-build: &gateway-build
  context: ..
  dockerfile: docker/Dockerfile
  target: gateway
  args:
    BASE_IMAGE: ${BASE_IMAGE}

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
      - ./make-secrets.sh:/opt/make-secrets.sh:ro
      - ./mosquitto:/etc/mosquitto:ro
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
      - ./mosquitto:/etc/mosquitto:ro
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
      - ./gateway.toml:/etc/gateway.toml:ro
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
    build: *gateway-build
    command: [sh, /opt/reference.sh]
    init: true
    # Only to read the token: the script then becomes the owner of reports/.
    user: "0:0"
    depends_on:
      gateway:
        condition: service_healthy
    volumes:
      - ./reference.sh:/opt/reference.sh:ro
      - ./reports:/srv/reports
      - secrets:/var/lib/secrets:ro

volumes:
  journal:
  mosquitto:
  secrets:
