#!/bin/sh
# Takes the whole catalogue against the running gateway, as the owner of the reports folder.
set -eu

GATEWAY_HTTP__TOKEN=$(cat /var/lib/secrets/http-token)
export GATEWAY_HTTP__TOKEN

cd /srv/reports
exec setpriv --reuid "$(stat -c %u .)" --regid "$(stat -c %g .)" --keep-groups \
    gateway certify reference --out . --comp-id REFERENCE \
    --url http://gateway:8080 --fix-host gateway --fix-port 9878
