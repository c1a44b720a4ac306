"""The NetworkPolicy that keeps the rest of a Kubernetes cluster away from a container."""

from collections.abc import Sequence

from ied.engineering.deploy.plan import HTTP_PORT, MMS_PORT, Container
from ied.engineering.deploy.text import Manifest


def ingress_policy(container: Container, station: str, selector: Manifest, monitors: Sequence[str]) -> Manifest:
    """Labelled pods reach MMS and HTTP, and the namespaces `monitors` only HTTP. A node's probes pass any policy."""
    rules = []
    if container.ied:
        clients = {"podSelector": {"matchLabels": {f"{station}-client": "true"}}}
        rules.append(_rule([clients], [MMS_PORT, HTTP_PORT]))
    if container.ied and monitors:
        namespaces = [
            {"namespaceSelector": {"matchLabels": {"kubernetes.io/metadata.name": each}}} for each in monitors
        ]
        rules.append(_rule(namespaces, [HTTP_PORT]))
    return {"podSelector": {"matchLabels": selector}, "policyTypes": ["Ingress"], "ingress": rules}


def _rule(peers: Sequence[Manifest], ports: Sequence[int]) -> Manifest:
    return {"from": list(peers), "ports": [{"protocol": "TCP", "port": port} for port in ports]}
