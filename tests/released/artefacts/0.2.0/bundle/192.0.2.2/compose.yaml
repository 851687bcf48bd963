# Written by `noma deploy`. Start it with `docker compose up`.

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
  ap-north:
    <<: [*noma, *owner]
    pull_policy: build
    build:
      context: .
      dockerfile: deploy/Dockerfile
      args: [BASE_IMAGE]
    command: [ap, --id=north, --connect=tcp://192.0.2.1:5555, --keys=ap-north.key, --seed=1349547929329482425]
    networks: [ap-north]
    volumes: ["./ap-north:/work:ro,z"] # Under SELinux, `z` relabels this one folder.

  ap-hall:
    <<: [*noma, *owner]
    command: [ap, --id=hall, --connect=tcp://192.0.2.1:5555, --keys=ap-hall.key, --seed=5331228685668903525]
    networks: [ap-hall]
    volumes: ["./ap-hall:/work:ro,z"] # Under SELinux, `z` relabels this one folder.

  ap-caf:
    <<: [*noma, *owner]
    command: [ap, "--id=café", --connect=tcp://192.0.2.1:5555, --keys=ap-caf.key, --seed=4061478595096361631]
    networks: [ap-caf]
    volumes: ["./ap-caf:/work:ro,z"] # Under SELinux, `z` relabels this one folder.

networks:
  ap-north:
    internal: false
  ap-hall:
    internal: false
  ap-caf:
    internal: false
