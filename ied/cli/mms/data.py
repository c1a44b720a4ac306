"""`ied mms browse`, `read`, `write` and `operate`."""

from collections.abc import Iterator
from ctypes import c_float
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ied.cli.mms.connecting import JsonLines, show, show_json
from ied.models.data.attributes import Attribute, Value
from ied.models.data.basic_types import TIMES
from ied.models.data.classes import principal
from ied.models.data.commands import Refused
from ied.models.data.enums import Originator
from ied.models.data.values import control_value, plain
from ied.models.errors import InputError
from ied.services.mms.client.errors import MmsError
from ied.services.mms.client.readings import Reading
from ied.services.mms.client.standard import ADD_CAUSES

if TYPE_CHECKING:
    from ied.testset.mms_client import MmsClient

Group = Annotated[int | None, Option("--group", metavar="N", help="The setting group; the active one if left out.")]
_BLOCKS = {
    "BR": "buffered report block",
    "RP": "report block",
    "LG": "log block",
    "GO": "GOOSE block",
    "MS": "sampled-value block",
    "US": "sampled-value block",
}
_TIME_STEP_NS = 1_000_000
"""Many servers keep a time only to the millisecond."""
_KINDS = {"ST": "status", "MX": "measurement", "SP": "setting", "SG": "setting in groups", "SE": "setting in groups"}


def browse(
    client: "MmsClient",
    reference: Annotated[str, Argument(metavar="[REF]", help="A device, node, data object or data set.")] = "",
    as_json: JsonLines = False,
) -> None:
    """List the server's devices and nodes, or what is in one of them."""
    for name, kind in _listing(client, reference.strip()):
        if as_json:
            show_json({"ref": name, "kind": kind})
        else:
            show(f"{name:<40} {kind}".rstrip())


def _listing(client: "MmsClient", reference: str) -> Iterator[tuple[str, str]]:
    names = client.browse(reference)
    if not reference:
        for device in names:
            yield device, "device"
            yield from _listing(client, device)
    elif "/" not in reference:
        yield from ((name, "node") for name in names)
    elif "." in reference:
        names = names or [client.describe(reference).reference]
        yield from ((name, _kind(client, name)) for name in names)
    else:
        yield from ((name, _kind(client, name)) for name in names)
        for kind, known in (("data set", client.data_sets()), ("log", client.logs())):
            yield from ((name, kind) for name in known if name.casefold().startswith(f"{reference.casefold()}."))


def _kind(client: "MmsClient", reference: str) -> str:
    item = client.describe(reference)
    if isinstance(item, Attribute):
        return f"{item.fc} {'array' if item.is_array else item.btype}"
    if item.name == "SGCB":
        return "setting group block"
    if control_value(item):
        return "control"
    leaf = principal(item) or next(item.leaves(), None)
    return (_BLOCKS | _KINDS).get(leaf.fc if leaf else "", "description")


def read(
    client: "MmsClient",
    references: Annotated[list[str], Argument(metavar="REF...", help="Data objects, attributes, nodes or data sets.")],
    group: Group = None,
    as_json: JsonLines = False,
) -> None:
    """Print values, with their units, quality and time."""
    _show_readings(client.read_all(*references, group=group), as_json)


def _show_readings(readings: list[Reading], as_json: bool) -> None:
    for reading in readings:
        if as_json:
            show_json(reading.as_json())
        else:
            show(reading)


def write(
    client: "MmsClient",
    entries: Annotated[list[str], Argument(metavar="REF=VALUE...", help="Settings, as T1PROT/PTOF1.StrVal=51.")],
    group: Group = None,
    as_json: JsonLines = False,
) -> None:
    """Change settings, all or none, and print them as the server then has them."""
    values: dict[str, str] = {}
    for entry in entries:
        reference, equals, value = entry.partition("=")
        if not (equals and reference.strip()):
            raise InputError(f"{entry!r}: write it as REFERENCE=VALUE, such as T1PROT/PTOF1.StrVal=51")
        if values.setdefault(reference, value) != value:
            raise InputError(f"{reference} is given two values")
    client.write(values, group=group)
    readings = [client.read(reference, group=group) for reference in values]
    _show_readings(readings, as_json)
    written = [client.parse(*entry) for entry in values.items()]
    has_other_group = group is None and any(leaf.name == "ActSG" for leaf, _ in written)
    dropped = [
        f"{reading.reference}={given}"
        for reading, given, (leaf, value) in zip(readings, values.values(), written, strict=True)
        if not (has_other_group and leaf.fc in ("SG", "SE")) and not _is_kept(leaf, value, reading.value)
    ]
    if dropped:
        raise MmsError(f"the server accepted, but did not keep: {', '.join(dropped)}")


def _is_kept(leaf: Attribute, written: Value, shown: Value) -> bool:
    """As far as the leaf's type can hold it. A control block's commands, such as GI and CnfEdit, reset themselves."""
    if leaf.fc in _BLOCKS or leaf.name == "CnfEdit":
        return True
    if leaf.btype in TIMES:
        return abs(int(written) - int(shown)) < _TIME_STEP_NS
    if leaf.btype == "FLOAT32":
        return c_float(float(written)).value == c_float(float(shown)).value
    return written == shown


def operate(
    client: "MmsClient",
    reference: Annotated[str, Argument(metavar="REF", help="A control, such as T1CTRL/HVCSWI1.Pos.")],
    value: Annotated[str, Argument(metavar="VALUE", help="Such as open, close, raise, lower, true, test or 5.")],
    test: Annotated[bool, Option("--test", help="Set the Test flag, for a node that is in test.")] = False,
    originator: Annotated[
        str, Option("--originator", metavar="LEVEL", help="bay, station, remote, maintenance, or another orCat.")
    ] = "station",
    identity: Annotated[str, Option("--identity", metavar="TEXT", help="Who gives the command: orIdent.")] = "ied",
    interlock: Annotated[
        bool, Option("--interlock-check/--no-interlock-check", help="Ask for the interlocking check.")
    ] = True,
    synchronism: Annotated[bool, Option("--synchro-check", help="Ask for the synchronism check.")] = False,
    wait_s: Annotated[float, Option("--wait", metavar="SECONDS", help="How long the control may take to end.")] = 60.0,
    as_json: JsonLines = False,
) -> None:
    """Carry out a control, and return when it has ended."""
    spelt = client.describe(reference).reference
    try:
        client.operate(
            reference,
            value,
            test=test,
            originator=_originator(originator),
            identity=identity,
            check_interlock=interlock,
            check_synchronism=synchronism,
            wait_s=wait_s,
        )
    except Refused as refusal:
        if as_json:
            show_json({"ref": spelt, "value": value, "done": False, "cause": ADD_CAUSES[refusal.cause]})
        raise
    if as_json:
        show_json({"ref": spelt, "value": value, "done": True})
    else:
        show(f"{spelt} {value}: done")


def _originator(given: str) -> Originator:
    for each in Originator:
        if plain(given) in (plain(each.name), plain(each.literal)):
            return each
    names = ", ".join(each.name.lower().replace("_", "-") for each in Originator)
    raise InputError(f"--originator takes one of {names}; not {given!r}")
