#!/bin/sh
# Written by `noma deploy`. Runs this machine's part without containers. Install `noma` first:
#   pip install -c constraints.txt -r deploy/requirements.txt
cd "$(dirname "$0")" || exit
started=
status=0

(cd ap-north && exec noma ap --id=north --connect=tcp://192.0.2.1:5555 --keys=ap-north.key --seed=1349547929329482425) &
started="$started $!"
(cd ap-hall && exec noma ap --id=hall --connect=tcp://192.0.2.1:5555 --keys=ap-hall.key --seed=5331228685668903525) &
started="$started $!"
(cd ap-caf && exec noma ap '--id=café' --connect=tcp://192.0.2.1:5555 --keys=ap-caf.key --seed=4061478595096361631) &
started="$started $!"

# Ctrl-C reaches every process by itself.
trap 'wait; exit 130' INT
trap 'kill $started 2>/dev/null; wait; exit 143' TERM
for process in $started; do
  wait "$process" || status=$?
done
exit "$status"
