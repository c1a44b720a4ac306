"""`ied deploy`."""

import re
import sys
from typing import Annotated

from typer import Option, Typer

from ied.cli.options import SclFile
from models.errors import InputError

app = Typer(
    help="Write manifests that run each IED of a file as a container.", no_args_is_help=True, rich_markup_mode=None
)

IMAGE = "transformer-ied"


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


@app.command()
def compose(
    file: SclFile,
    image: Image = IMAGE,
    ieds: Ieds = None,
    plant: Plant = True,
    parents: Parents = None,
    mms_port: Annotated[int, Option(metavar="PORT", min=1, help="The first IED's MMS port on 127.0.0.1.")] = 10102,
    http_port: Annotated[int, Option(metavar="PORT", min=1, help="The first IED's HTTP port on 127.0.0.1.")] = 8081,
) -> None:
    """Print a Compose file, which mounts FILE from where it is now."""
    from ied.deploy import compose as writer
    from ied.deploy.plan import make_plan
    from ied.deploy.text import dump
    from scl.document import Document

    plan = make_plan(Document.load(file), ieds or (), plant, parents or ())
    if not file.is_file():
        raise InputError("a container cannot mount a pipe; save the SCL as a file first", file)
    _print(dump(writer.compose(plan, file, image, mms_port, http_port)), plan.warnings + writer.doubts(plan, file))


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
) -> None:
    """Print Kubernetes objects, which hold a copy of FILE. The cluster needs Multus."""
    from ied.deploy import kubernetes as writer
    from ied.deploy.plan import make_plan
    from ied.deploy.text import dump, label
    from scl.document import Document, read_file

    content = read_file(file)
    plan = make_plan(Document.parse(content, file), ieds or (), plant, parents or ())
    _print(dump(*writer.kubernetes(plan, content, label(name or file.stem, 20), image)), plan.warnings)


def _print(manifests: str, warnings: list[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
    sys.stdout.write(manifests)
