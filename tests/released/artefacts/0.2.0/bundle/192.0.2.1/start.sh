#!/bin/sh
# Written by `noma deploy`. Runs this machine's part without containers. Install `noma` first:
#   pip install -c constraints.txt -r deploy/requirements.txt
# Options go to the gateway, as in: sh start.sh --pace 20000
cd "$(dirname "$0")" || exit
started=
status=0

noma gateway scenario.toml --keys=gateway.key --bind=tcp://0.0.0.0:5555 "$@" &
started="$started $!"

# Ctrl-C reaches every process by itself.
trap 'wait; exit 130' INT
trap 'kill $started 2>/dev/null; wait; exit 143' TERM
for process in $started; do
  wait "$process" || status=$?
done
exit "$status"
