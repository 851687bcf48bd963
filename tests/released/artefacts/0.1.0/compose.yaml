# Written by `noma deploy`. Start it with `docker compose up`.
#
#   NOMA_SEED=7                  another seed
#   NOMA_POLICY=patience         another policy, or FILE.py:Class with FILE.py under this folder
#   NOMA_OPTIONS="--pace 20000"  more options for `noma gateway`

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
    environment: [NOMA_SEED, NOMA_POLICY, NOMA_OPTIONS]
    sysctls: [net.ipv4.ip_forward=0] # It is on every AP's network, and must not join them up.
    healthcheck: # It listens only once every AP's seed is in that AP's volume.
      test: [CMD, grep, -q, ":15B3 00000000:0000 0A", /proc/net/tcp]
      interval: 2s
      retries: 900
    networks:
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
  ap-north: {internal: true}
  ap-hall: {internal: true}
  ap-caf: {internal: true}

volumes:
  ap-north:
  ap-hall:
  ap-caf:
