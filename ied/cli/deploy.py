"""`ied deploy`."""

import re
import sys
from pathlib import Path
from typing import Annotated

from typer import Option, Typer

from ied.cli.options import SclFile
from ied.cli.run import read_secret
from ied.models.errors import InputError

app = Typer(
    help="Write manifests that run each IED of a file as a container.", no_args_is_help=True, rich_markup_mode=None
)

IMAGE = "transformer-ied"
_MONITORING = "monitoring"
"""The namespace that Prometheus is usually installed in."""
_DNS_LABEL = r"[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?"


def _image(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_./:@-]*", name):
        raise InputError(f"--image {name}: name an image, such as registry.example.org/{IMAGE}:0.1")
    return name


Image = Annotated[str, Option("--image", metavar="NAME", callback=_image, help="The container image.")]
Ieds = Annotated[list[str] | None, Option("--ied", metavar="NAME", help="Only this IED; may be repeated.")]
Plant = Annotated[bool, Option(help="Let the plant play the merging units of a station made by `ied new`.")]
Parents = Annotated[
    list[str] | None,
    Option("--parent", metavar="[SUBNETWORK=]IF", help="Join a subnetwork to this port of the host, by macvlan."),
]
ReadOnly = Annotated[bool, Option("--read-only", help="The IEDs refuse every write and control.")]


@app.command()
def compose(
    file: SclFile,
    image: Image = IMAGE,
    ieds: Ieds = None,
    plant: Plant = True,
    parents: Parents = None,
    mms_port: Annotated[int, Option(metavar="PORT", min=1, help="The first IED's MMS port on 127.0.0.1.")] = 10102,
    http_port: Annotated[int, Option(metavar="PORT", min=1, help="The first IED's HTTP port on 127.0.0.1.")] = 8081,
    password_file: Annotated[
        Path | None, Option(metavar="FILE", help="Require the MMS password in this file, which becomes a secret.")
    ] = None,
    read_only: ReadOnly = False,
) -> None:
    """Print a Compose file, which mounts FILE from where it is now."""
    from ied.engineering.deploy import compose as writer
    from ied.engineering.deploy.plan import make_plan
    from ied.engineering.deploy.text import dump
    from ied.scl.source import open_document

    plan = make_plan(open_document(file), ieds or (), plant, parents or ())
    if not file.is_file():
        raise InputError("a container cannot mount a pipe; save the SCL as a file first", file)
    if password_file:
        if not password_file.is_file():
            raise InputError("--password-file: name a file that holds the password, for the containers to mount")
        read_secret(password_file, "IED_PASSWORD")  # what the IEDs would refuse is refused now
    manifest = writer.compose(plan, file, image, mms_port, http_port, password_file, read_only)
    _print(dump(manifest), plan.warnings + writer.doubts(plan, file, password_file))


@app.command()
def kubernetes(
    file: SclFile,
    image: Image = IMAGE,
    ieds: Ieds = None,
    plant: Plant = True,
    parents: Parents = None,
    name: Annotated[
        str | None, Option("--name", metavar="NAME", help="Starts every object's name. Default: the file's name.")
    ] = None,
    network_policy: Annotated[bool, Option(help="Admit only pods labelled NAME-client=true, and monitoring.")] = True,
    monitors: Annotated[
        list[str] | None,
        Option("--monitor", metavar="NAMESPACE", help=f"Its pods may reach HTTP; may repeat. Default: {_MONITORING}."),
    ] = None,
    password_secret: Annotated[
        str | None, Option(metavar="SECRET", help="Require the MMS password in the key `password` of this Secret.")
    ] = None,
    read_only: ReadOnly = False,
) -> None:
    """Print Kubernetes objects, which hold a copy of FILE. The cluster needs Multus."""
    from ied.engineering.deploy import kubernetes as writer
    from ied.engineering.deploy.plan import make_plan
    from ied.engineering.deploy.text import dump, label
    from ied.scl.source import read_source

    if password_secret is not None and not re.fullmatch(rf"{_DNS_LABEL}(\.{_DNS_LABEL})*", password_secret):
        raise InputError("--password-secret: give the name of a Secret, such as station-access, not the password")
    for each in monitors or ():
        if not re.fullmatch(_DNS_LABEL, each):
            raise InputError(f"--monitor {each}: name a namespace, such as {_MONITORING}")
    if monitors and not network_policy:
        raise InputError("--monitor is a rule of the network policy; leave it out, or --no-network-policy")
    restrictions = writer.Restrictions(network_policy, monitors or [_MONITORING], password_secret, read_only)
    document, content = read_source(file)
    plan = make_plan(document, ieds or (), plant, parents or ())
    _print(dump(*writer.kubernetes(plan, content, label(name or file.stem, 20), image, restrictions)), plan.warnings)


def _print(manifests: str, warnings: list[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
    sys.stdout.write(manifests)
