# A substation: three transformers on a split busbar, a redundant pair of topology controllers, the plant and a broker.
#   docker compose -f docker/compose.yaml up
# The station page is then at http://127.0.0.1:8080/. Set IED_HTTP_TOKEN first, or each service logs a token of its own.

x-confined: &confined
  image: transformer-ied
  read_only: true
  cap_drop: [ALL]
  cap_add: [NET_RAW, SYS_NICE]
  tmpfs: [/tmp]

x-member: &member
  <<: *confined
  pull_policy: never # the service "scd" builds it
  restart: unless-stopped
  sysctls: {net.ipv4.ip_unprivileged_port_start: 0}
  depends_on:
    scd: {condition: service_completed_successfully}

x-access: &access # from the shell that starts it; an empty variable counts as unset
  IED_HTTP_TOKEN: ${IED_HTTP_TOKEN:-}
  IED_HTTP_HOST: ${IED_HTTP_HOST:-}
  IED_PASSWORD: ${IED_PASSWORD:-}
  IED_READ_ONLY: ${IED_READ_ONLY:-}

x-environment: &environment
  <<: *access
  IED_FILE: /scl/station.scd
  IED_MQTT: mqtt://mosquitto

services:
  scd: # writes the station's SCD, and ends
    <<: *confined
    build: {context: .., dockerfile: docker/Dockerfile}
    pull_policy: build
    command: [new, /station.toml, --output, /state/station.scd]
    healthcheck: {disable: true}
    network_mode: none
    volumes: ["../examples/split-bus.toml:/station.toml:ro", "scl:/state"]

  plant: # the merging units, the switchgear IED SW1, and the station page
    <<: *member
    command: >-
      plant /scl/station.scd --interface eth0 --mms 0.0.0.0:102 --http 0.0.0.0:8080
      --reach T1=t1:102 --reach T2=t2:102 --reach T3=t3:102 --reach BC1=bc1:102 --reach BC2=bc2:102
      --panel T1=8081 --panel T2=8082 --panel T3=8083 --panel BC1=8084 --panel BC2=8085
    environment: *access
    healthcheck: {disable: true}
    ports: ["127.0.0.1:10107:102", "127.0.0.1:8080:8080"]
    volumes: ["scl:/scl:ro"]
    networks: {access: {}, bus: {ipv4_address: 192.168.61.16}}

  t1:
    <<: *member
    environment: {<<: *environment, IED_NAME: T1}
    ports: ["127.0.0.1:10102:102", "127.0.0.1:8081:8080"]
    volumes: ["scl:/scl:ro", "t1-state:/state"]
    networks: {access: {}, bus: {ipv4_address: 192.168.61.11}}

  t2:
    <<: *member
    environment: {<<: *environment, IED_NAME: T2}
    ports: ["127.0.0.1:10103:102", "127.0.0.1:8082:8080"]
    volumes: ["scl:/scl:ro", "t2-state:/state"]
    networks: {access: {}, bus: {ipv4_address: 192.168.61.12}}

  t3:
    <<: *member
    environment: {<<: *environment, IED_NAME: T3}
    ports: ["127.0.0.1:10104:102", "127.0.0.1:8083:8080"]
    volumes: ["scl:/scl:ro", "t3-state:/state"]
    networks: {access: {}, bus: {ipv4_address: 192.168.61.13}}

  bc1:
    <<: *member
    environment: {<<: *environment, IED_NAME: BC1}
    ports: ["127.0.0.1:10105:102", "127.0.0.1:8084:8080"]
    volumes: ["scl:/scl:ro", "bc1-state:/state"]
    networks: {access: {}, bus: {ipv4_address: 192.168.61.14}}

  bc2:
    <<: *member
    environment: {<<: *environment, IED_NAME: BC2}
    ports: ["127.0.0.1:10106:102", "127.0.0.1:8085:8080"]
    volumes: ["scl:/scl:ro", "bc2-state:/state"]
    networks: {access: {}, bus: {ipv4_address: 192.168.61.15}}

  mosquitto:
    image: docker.io/library/eclipse-mosquitto:2
    user: "1883:1883"
    read_only: true
    cap_drop: [ALL]
    restart: unless-stopped
    ports: ["127.0.0.1:1883:1883"]
    volumes: ["./mosquitto.conf:/mosquitto/config/mosquitto.conf:ro"]
    networks: [access]

networks:
  access: # published ports and MQTT; the prefix leaves the name eth0 to the bus
    driver_opts: {com.docker.network.container_iface_prefix: access}
  bus: # a Linux bridge floods GOOSE and sampled values, since it snoops only on IP multicast
    driver: bridge
    internal: true
    ipam:
      config: [{subnet: 192.168.61.0/24, gateway: 192.168.61.254}]

volumes:
  scl:
  t1-state:
  t2-state:
  t3-state:
  bc1-state:
  bc2-state:
