"""A Compose file."""

from pathlib import Path

from ied.engineering.deploy.plan import (
    CAPABILITIES,
    HTTP_PORT,
    LOW_PORTS,
    MMS_PORT,
    PASSWORD_PATH,
    SCL_PATH,
    Bus,
    Container,
    Plan,
    access_flags,
)
from ied.engineering.deploy.text import Manifest, literal
from ied.models.errors import InputError
from ied.scl.source import is_station_file

ACCESS = "access"
"""Ports cannot be published from a bus. Docker routes by the network whose name sorts first, which is this one."""
_PREFIX = "com.docker.network.container_iface_prefix"


def compose(
    plan: Plan, file: Path, image: str, mms_port: int, http_port: int, password_file: Path | None, read_only: bool
) -> Manifest:
    """The host ports count up from those given. The plant's station page has the HTTP port after the IEDs'."""
    ieds = [each for each in plan.containers if each.ied]
    mms = range(mms_port, mms_port + len(ieds))
    http = range(http_port, http_port + len(plan.containers))
    if set(mms) & set(http) or max(mms.stop, http.stop) > 2**16:
        raise InputError(f"--mms-port and --http-port need {len(mms)} and {len(http)} ports of their own, up to 65535")
    services = {each.name: _service(each, file, image, plan.buses) for each in plan.containers}
    for each, mms_host, http_host in zip(ieds, mms, http, strict=False):
        service = services[each.name]
        service["volumes"].append(f"{each.name}-state:/state")
        service["sysctls"] = {LOW_PORTS: 0}
        service["ports"] = [f"127.0.0.1:{mms_host}:{MMS_PORT}", f"127.0.0.1:{http_host}:{HTTP_PORT}"]
    for plant in (services[each.name] for each in plan.containers if not each.ied):
        plant["ports"] = [f"127.0.0.1:{http[-1]}:{HTTP_PORT}"]
        plant["command"].append(f"--http=0.0.0.0:{HTTP_PORT}")
        for each, http_host in zip(ieds, http, strict=False):
            options = f"--reach={each.ied}={each.name}:{MMS_PORT}", f"--panel={each.ied}={http_host}"
            plant["command"] += map(literal, options)
    for service in services.values():
        service["command"] += access_flags(password_file is not None, read_only)
    networks = {bus.name: _network(bus, plan.buses) for bus in plan.buses}
    manifest: Manifest = {
        "services": services,
        "networks": {ACCESS: {"driver_opts": {_PREFIX: ACCESS}}, **networks},
        "volumes": {f"{each.name}-state": {} for each in ieds},
    }
    if password_file:
        manifest["secrets"] = {PASSWORD_PATH.name: {"file": literal(str(password_file.resolve()))}}
        for service in services.values():
            service["secrets"] = [PASSWORD_PATH.name]
    return manifest


def doubts(plan: Plan, file: Path, password_file: Path | None) -> list[str]:
    """Warnings about what may not work once the Compose file is started."""
    found = [
        f"{each.ied} has several macvlan ports, which Docker may number in another order; check eth0 and eth1"
        for each in plan.containers
        if sum(bool(port.bus.parent) for port in each.ports) > 1
    ]
    if not file.stat().st_mode & 0o004:
        found.append(f"the containers' user cannot read {file}; allow it with chmod o+r")
    if password_file and not password_file.stat().st_mode & 0o004:
        remedy = "keep it in a folder that only you can enter, and allow it with chmod o+r"
        found.append(f"the containers' user cannot read {password_file}; {remedy}")
    return found


def _prefix(bus: Bus, buses: list[Bus]) -> str:
    """Docker numbers interfaces in no fixed order, but apart for each prefix. Only a bridge can have one."""
    return f"bus{buses.index(bus) + 1}p"


def _service(container: Container, file: Path, image: str, buses: list[Bus]) -> Manifest:
    physical = [port.bus for port in container.ports if port.bus.parent]
    target = SCL_PATH.replace(".scd", ".toml") if is_station_file(file) else SCL_PATH
    service: Manifest = {
        "image": literal(image),
        "command": container.arguments(
            lambda bus: f"eth{physical.index(bus)}" if bus.parent else f"{_prefix(bus, buses)}0", target
        ),
        "restart": "unless-stopped",
        "read_only": True,
        "cap_drop": ["ALL"],
        "cap_add": list(CAPABILITIES),
        "tmpfs": ["/tmp"],
        "volumes": [{"type": "bind", "source": literal(str(file.resolve())), "target": target, "read_only": True}],
        "environment": ["IED_HTTP_TOKEN", "IED_HTTP_HOST"],  # passed on if they are set
        "networks": {**{port.bus.name: {"ipv4_address": str(port.ip)} for port in container.ports}, ACCESS: {}},
    }
    for rank, bus in enumerate(physical):
        service["networks"][bus.name]["priority"] = len(physical) - rank
    if container.ied is None:
        service["healthcheck"] = {"disable": True}
    return service


def _network(bus: Bus, buses: list[Bus]) -> Manifest:
    ipam = {"config": [{"subnet": str(bus.subnet.network), "gateway": str(bus.subnet.gateway)}]}
    if bus.parent:
        return {"driver": "macvlan", "driver_opts": {"parent": bus.parent}, "ipam": ipam}
    return {"driver": "bridge", "internal": True, "driver_opts": {_PREFIX: _prefix(bus, buses)}, "ipam": ipam}
