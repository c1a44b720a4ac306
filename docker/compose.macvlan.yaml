# Joins the substation's bus to a port of a Linux host, for real test sets and relays. Use a lab network: the IEDs
# send trips on it, and accept controls from anyone there unless IED_PASSWORD or IED_READ_ONLY is set.
#   PARENT=enp3s0 docker compose -f docker/compose.yaml -f docker/compose.macvlan.yaml up
networks:
  bus:
    driver: macvlan
    internal: false
    driver_opts:
      parent: ${PARENT:?name the host's port, as in PARENT=enp3s0}
    ipam: # repeated, because docker-compose 1 replaces a network where later versions merge
      config: [{subnet: 192.168.61.0/24, gateway: 192.168.61.254}]
