#!/bin/sh
# Makes the HTTP token, and a password for each user in Mosquitto's ACL. A secret that exists is kept.
set -eu
umask 077
cd /var/lib/secrets

make_secret() {
    [ -s "$1" ] || od -An -v -N24 -tx1 /dev/urandom | tr -d ' \n' >"$1"
}

make_secret http-token

awk '$1 == "user" && !seen[$2]++ { print $2 }' /etc/mosquitto/acl | while read -r user; do
    make_secret "mqtt-$user"
    printf '%s:%s\n' "$user" "$(cat "mqtt-$user")"
done >mosquitto-passwords.new
mosquitto_passwd -U mosquitto-passwords.new
mv mosquitto-passwords.new mosquitto-passwords

# The dynamic security plugin starts with no accounts, and allows nothing by default.
accounts=/var/lib/mosquitto/accounts.json
[ -s $accounts ] || cat >$accounts <<END
{"defaultACLAccess": {"publishClientSend": false, "publishClientReceive": false, "subscribe": false, "unsubscribe": false}}
END
