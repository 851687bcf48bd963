# Written by `noma deploy`. Start it with `docker compose up`.
#
#   NOMA_SEED=7                  another seed
#   NOMA_POLICY=patience         another policy, or FILE.py:Class with FILE.py under this folder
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
    command: [gateway, scenario.toml, --bind=tcp://0.0.0.0:5555, --no-auth, --hand-out=/handouts]
    environment:
      - NOMA_SEED
      - NOMA_POLICY
      - NOMA_OPTIONS
      - NOMA_PUBLISHED_PORT=${NOMA_WATCH_PORT:-}
    # Under SELinux, this lets it use the folder at /work without relabelling your files.
    security_opt: [no-new-privileges, "label=disable"]
    sysctls: [net.ipv4.ip_forward=0] # It is on every AP's network, and must not join them up.
    ports:
      - "127.0.0.1:${NOMA_WATCH_PORT:-}:8080" # The live page, if it is asked for.
    healthcheck: # It listens only once every AP's seed is in that AP's volume.
      test: [CMD, grep, -q, ":15B3 00000000:0000 0A", /proc/net/tcp]
      interval: 2s
      retries: 900
    networks:
      - page
      - ap-north
      - ap-hall
      - ap-caf
    volumes:
      - .:/work
      - ap-north:/handouts/ap-north
      - ap-hall:/handouts/ap-hall
      - ap-caf:/handouts/ap-caf

  ap-north:
    <<: *noma
    command: [ap, --id=north, --connect=tcp://gateway:5555]
    networks: [ap-north]
    volumes: ["ap-north:/handout:ro"]
    depends_on: {gateway: {condition: service_healthy}}

  ap-hall:
    <<: *noma
    command: [ap, --id=hall, --connect=tcp://gateway:5555]
    networks: [ap-hall]
    volumes: ["ap-hall:/handout:ro"]
    depends_on: {gateway: {condition: service_healthy}}

  ap-caf:
    <<: *noma
    command: [ap, "--id=café", --connect=tcp://gateway:5555]
    networks: [ap-caf]
    volumes: ["ap-caf:/handout:ro"]
    depends_on: {gateway: {condition: service_healthy}}

networks:
  page: # No AP is on it. Without masquerading, it is no way out for the gateway.
    driver_opts: {com.docker.network.bridge.enable_ip_masquerade: "false"}
  ap-north:
    internal: true
  ap-hall:
    internal: true
  ap-caf:
    internal: true

volumes:
  ap-north:
  ap-hall:
  ap-caf:
