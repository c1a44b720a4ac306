"""Kubernetes objects, with a Multus network for each subnetwork."""

import base64
import gzip
import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass

from ied.engineering.deploy.plan import (
    CAPABILITIES,
    HTTP_PORT,
    LOW_PORTS,
    MMS_PORT,
    PASSWORD_PATH,
    SCL_PATH,
    USER,
    Bus,
    Container,
    Plan,
    access_flags,
)
from ied.engineering.deploy.policy import ingress_policy
from ied.engineering.deploy.text import Manifest

PART_BYTES = 180_000
"""In base64, this fits the 256 KiB annotation in which `kubectl apply` keeps a copy of each object."""
_STATION = "app.kubernetes.io/instance"
_NAME = "app.kubernetes.io/name"
_PORTS = {"mms": MMS_PORT, "http": HTTP_PORT}


@dataclass(frozen=True)
class Restrictions:
    """Who may reach the IEDs, and what they may do."""

    has_policy: bool
    monitors: Sequence[str]
    """The namespaces that the policy lets through to HTTP."""
    secret: str | None
    """The name of the user's Secret, with the key `password` and perhaps `http-token`."""
    read_only: bool


def kubernetes(plan: Plan, scl: bytes, station: str, image: str, restrictions: Restrictions) -> list[Manifest]:
    """The manifests. `station` is a DNS label that starts every name, so that stations can share a namespace."""
    parts = _config_maps(station, scl)
    objects = [*parts, *(_attachment(station, bus) for bus in plan.buses)]
    for container in plan.containers:
        name = f"{station}-{container.name}"
        selector = {_STATION: station, _NAME: container.name}
        annotations = {
            "k8s.v1.cni.cncf.io/networks": _networks(station, container),
            "checksum/scl": hashlib.sha256(scl).hexdigest(),  # a changed file restarts the pods
        }
        pod = _pod(container, station, image, [part["metadata"]["name"] for part in parts])
        if container.ied:
            _restrict(pod, restrictions)
        template = {"metadata": {"labels": selector, "annotations": annotations}, "spec": pod}
        spec = {"serviceName": name, "replicas": 1, "selector": {"matchLabels": selector}, "template": template}
        service: Manifest = {"clusterIP": "None", "selector": selector}
        if container.ied:
            claim = {"accessModes": ["ReadWriteOnce"], "resources": {"requests": {"storage": "1Gi"}}}
            spec["volumeClaimTemplates"] = [{"metadata": {"name": "state"}, "spec": claim}]
            service["ports"] = [{"name": key, "port": port} for key, port in _PORTS.items()]
        if restrictions.has_policy:  # one each, so that deploying further IEDs with --ied leaves the others' in force
            policy = ingress_policy(container, station, selector, restrictions.monitors)
            objects.append(_object("networking.k8s.io/v1", "NetworkPolicy", station, container.name, spec=policy))
        objects.append(_object("v1", "Service", station, container.name, spec=service))
        objects.append(_object("apps/v1", "StatefulSet", station, container.name, spec=spec))
    return objects


def _object(version: str, kind: str, station: str, name: str, **body: Manifest) -> Manifest:
    metadata = {"name": f"{station}-{name}", "labels": {_STATION: station}}
    return {"apiVersion": version, "kind": kind, "metadata": metadata, **body}


def _config_maps(station: str, scl: bytes) -> list[Manifest]:
    packed = gzip.compress(scl, mtime=0)
    maps = []
    for number, start in enumerate(range(0, len(packed), PART_BYTES)):
        data = {f"part-{number:04}": base64.b64encode(packed[start : start + PART_BYTES]).decode()}
        maps.append(_object("v1", "ConfigMap", station, f"scl-{number}", binaryData=data))
    return maps


def _attachment(station: str, bus: Bus) -> Manifest:
    name = f"{station}-{bus.name}"
    link = {"type": "bridge", "bridge": "ied" + hashlib.sha256(name.encode()).hexdigest()[:12]}
    if bus.parent:
        link = {"type": "macvlan", "master": bus.parent, "mode": "bridge"}
    config = {"cniVersion": "0.3.1", "name": name, **link, "capabilities": {"ips": True}, "ipam": {"type": "static"}}
    spec = {"config": json.dumps(config)}
    return _object("k8s.cni.cncf.io/v1", "NetworkAttachmentDefinition", station, bus.name, spec=spec)


def _interface(container: Container, bus: Bus) -> str:
    return f"net{[port.bus for port in container.ports].index(bus) + 1}"


def _networks(station: str, container: Container) -> str:
    return json.dumps(
        [
            {
                "name": f"{station}-{port.bus.name}",
                "interface": _interface(container, port.bus),
                "ips": [f"{port.ip}/{port.bus.subnet.network.prefixlen}"],
            }
            for port in container.ports
        ]
    )


def _pod(container: Container, station: str, image: str, parts: list[str]) -> Manifest:
    confined = {"readOnlyRootFilesystem": True, "allowPrivilegeEscalation": False, "capabilities": {"drop": ["ALL"]}}
    unpack = {
        "name": "unpack",
        "image": image,
        "imagePullPolicy": "IfNotPresent",
        "command": ["sh", "-c", f"cat /packed/part-* | gzip -d > {SCL_PATH}"],
        "securityContext": confined,
        "volumeMounts": [{"name": "packed", "mountPath": "/packed"}, {"name": "scl", "mountPath": "/scl"}],
    }
    pod: Manifest = {
        "automountServiceAccountToken": False,
        "enableServiceLinks": False,
        "securityContext": {
            "runAsNonRoot": True,
            **dict.fromkeys(("runAsUser", "runAsGroup", "fsGroup"), USER),
            "seccompProfile": {"type": "RuntimeDefault"},
            "sysctls": [{"name": LOW_PORTS, "value": "0"}],
        },
        "initContainers": [unpack],
        "containers": [_container(container, image)],
        "volumes": [
            {"name": "packed", "projected": {"sources": [{"configMap": {"name": name}} for name in parts]}},
            {"name": "scl", "emptyDir": {}},
            {"name": "tmp", "emptyDir": {"medium": "Memory"}},
        ],
    }
    if not all(port.bus.parent for port in container.ports):  # a bridge does not reach beyond its node
        together = {"labelSelector": {"matchLabels": {_STATION: station}}, "topologyKey": "kubernetes.io/hostname"}
        pod["affinity"] = {"podAffinity": {"requiredDuringSchedulingIgnoredDuringExecution": [together]}}
    return pod


def _container(container: Container, image: str) -> Manifest:
    mounts = [{"name": "scl", "mountPath": "/scl", "readOnly": True}, {"name": "tmp", "mountPath": "/tmp"}]
    spec: Manifest = {
        "name": "ied",
        "image": image,
        "imagePullPolicy": "IfNotPresent",
        "args": container.arguments(lambda bus: _interface(container, bus)),
        "resources": {"requests": {"cpu": "150m", "memory": "300Mi"}},  # no limit: throttling would delay a trip
        "securityContext": {
            "readOnlyRootFilesystem": True,
            "allowPrivilegeEscalation": True,  # or the image's file capabilities would be ignored
            "capabilities": {"drop": ["ALL"], "add": list(CAPABILITIES)},
        },
        "volumeMounts": mounts,
    }
    if container.ied:
        mounts.append({"name": "state", "mountPath": "/state"})
        spec["ports"] = [{"name": key, "containerPort": port} for key, port in _PORTS.items()]
        spec["startupProbe"] = _probe("/healthz", period_s=2, failures=90)
        spec["livenessProbe"] = _probe("/healthz", period_s=10, failures=3)
        spec["readinessProbe"] = _probe("/readyz", period_s=5, failures=3)
    return spec


def _restrict(pod: Manifest, restrictions: Restrictions) -> None:
    """Restrict access by a password from a Secret. If either is missing, the pod does not start."""
    (container,) = pod["containers"]
    container["args"] += access_flags(restrictions.secret is not None, restrictions.read_only)
    if restrictions.secret is None:
        return
    items = [{"key": "password", "path": PASSWORD_PATH.name}]
    secret = {"secretName": restrictions.secret, "items": items, "defaultMode": 0o440}
    pod["volumes"].append({"name": "password", "secret": secret})
    container["volumeMounts"].append({"name": "password", "mountPath": str(PASSWORD_PATH.parent), "readOnly": True})
    token = {"name": restrictions.secret, "key": "http-token", "optional": True}
    container["env"] = [{"name": "IED_HTTP_TOKEN", "valueFrom": {"secretKeyRef": token}}]


def _probe(path: str, period_s: int, failures: int) -> Manifest:
    request = {"path": path, "port": "http"}
    return {"httpGet": request, "periodSeconds": period_s, "timeoutSeconds": 2, "failureThreshold": failures}
