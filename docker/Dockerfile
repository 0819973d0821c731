# Two images: `gateway`, the default, and `mosquitto`. The build context is the project's root.
# BASE_IMAGE is any Debian 12 or later.
ARG BASE_IMAGE=debian:bookworm-slim

FROM ${BASE_IMAGE} AS python
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates python3 \
    && rm -rf /var/lib/apt/lists/*

# QuickFIX takes minutes to compile, so this stage reads only its two build scripts and stays in the cache.
FROM python AS quickfix
RUN apt-get update \
    && apt-get install --yes --no-install-recommends g++ python3-dev python3-venv \
    && rm -rf /var/lib/apt/lists/* \
    && python3 -m venv /opt/gateway
COPY scripts/install_quickfix.py scripts/quickfix_build_ext.py /scripts/
RUN /opt/gateway/bin/python /scripts/install_quickfix.py quickfix==1.16.0

FROM quickfix AS build
WORKDIR /source
COPY pyproject.toml constraints.txt ./
RUN python3 -c 'import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["project"]["dependencies"], sep="\n")' \
        > requirements.txt \
    && /opt/gateway/bin/pip install --no-cache-dir --constraint constraints.txt --requirement requirements.txt
COPY README.md ./
COPY gateway gateway
RUN /opt/gateway/bin/pip install --no-cache-dir --no-deps .

# Both images run as one user, so that both can read the secrets. A new volume takes its folder's owner.
# Settings are copied in, since that user may not be able to read a mounted file: SELinux or a umask can forbid it.
FROM ${BASE_IMAGE} AS mosquitto
RUN apt-get update \
    && apt-get install --yes --no-install-recommends mosquitto mosquitto-clients \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group gateway \
    && install --directory --owner gateway --group gateway --mode 700 /var/lib/mosquitto /var/lib/secrets
COPY --chown=10001:10001 docker/mosquitto/acl docker/mosquitto/mosquitto.conf /etc/mosquitto/
COPY --chown=10001:10001 docker/make-secrets.sh /opt/
USER 10001:10001
EXPOSE 1883
CMD ["mosquitto", "-c", "/etc/mosquitto/mosquitto.conf"]

FROM python AS gateway
RUN useradd --uid 10001 --user-group gateway \
    && install --directory --owner gateway --group gateway --mode 700 /var/lib/gateway /var/lib/secrets
COPY --from=build /opt/gateway /opt/gateway
COPY --chown=10001:10001 docker/reference.sh /opt/
COPY --chown=10001:10001 docker/gateway.toml /etc/
ENV PATH=/opt/gateway/bin:$PATH
WORKDIR /var/lib/gateway
USER 10001:10001
EXPOSE 9878 8080
CMD ["gateway", "run"]
