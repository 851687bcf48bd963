# Written by `noma deploy`. Start it with `docker compose up`.
#   NOMA_OPTIONS="--pace 20000"  more options for `noma gateway`
#   NOMA_WATCH_PORT=8080         serve the live page at http://127.0.0.1:8080

x-noma: &noma
  image: noma-testbed:${COMPOSE_PROJECT_NAME}
  pull_policy: never
  entrypoint: [python3, -P, -m, noma_testbed.deploy.container]
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: [no-new-privileges]

# Root only for a moment: the entry point becomes the owner of the folder at /work.
x-owner: &owner
  user: root
  cap_add: [SETUID, SETGID, KILL] # KILL lets init pass a signal on to that user.

services:
  gateway:
    <<: [*noma, *owner]
    pull_policy: build
    build:
      context: .
      dockerfile: deploy/Dockerfile
      args: [BASE_IMAGE]
    command: [gateway, scenario.toml, --keys=gateway.key, --bind=tcp://0.0.0.0:5555]
    environment:
      - NOMA_OPTIONS
      - NOMA_PUBLISHED_PORT=${NOMA_WATCH_PORT:-}
    # Under SELinux, this lets it use the folder at /work without relabelling your files.
    security_opt: [no-new-privileges, "label=disable"]
    sysctls: [net.ipv4.ip_forward=0] # It is on every AP's network, and must not join them up.
    ports:
      - "127.0.0.1:${NOMA_WATCH_PORT:-}:8080" # The live page, if it is asked for.
      - "5555:5555"
    networks:
      - default
    volumes:
      - .:/work
