"""Choosing a free report control block, taking it, and giving it back as it was."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from enum import IntFlag

from ied.models.data.attributes import Value
from ied.models.errors import InputError
from ied.services.mms.client.directory import Directory
from ied.services.mms.client.errors import MmsError, RequestRefused

RESERVATION_S = 5
"""The ResvTms that we write. A block is free again this soon after a client that was killed."""
_INSTANCE_NUMBER = re.compile(r"\d\d$")


class Option(IntFlag):
    """OptFlds, whose first bit is reserved."""

    SEQUENCE_NUMBER = 2
    TIME = 4
    REASON = 8
    DATA_SET = 16
    REFERENCE = 32
    OVERFLOW = 64
    ENTRY_ID = 128
    CONF_REV = 256
    SEGMENTATION = 512


class Reason(IntFlag):
    """TrgOps, and a member's reason for inclusion."""

    DATA_CHANGE = 2
    QUALITY_CHANGE = 4
    DATA_UPDATE = 8
    INTEGRITY = 16
    GENERAL_INTERROGATION = 32
    APPLICATION_TRIGGER = 64


def reason_text(word: int) -> str:
    return " ".join(str(each.name).lower().replace("_", "-") for each in Reason if word & each)


class Block:
    """One instance of a report control block, with its attributes as they were found."""

    def __init__(self, directory: Directory, reference: str, is_buffered: bool) -> None:
        self.reference = reference
        self.is_buffered = is_buffered
        self._directory = directory
        values = directory.read(reference, "BR" if is_buffered else "RP")
        self._found = {name.removeprefix(f"{reference}."): value for name, value in values.items()}
        self.data_set = str(self._found.get("DatSet", "")).replace("$", ".")
        self.report_id = str(self._found.get("RptID", ""))

    @property
    def is_free(self) -> bool:
        """A ResvTms of -1 means that the SCL file gives the block to a client, which the server will know."""
        found = self._found
        return not (found.get("RptEna") or found.get("Resv") or int(found.get("ResvTms", 0)) > 0)

    @property
    def is_assigned(self) -> bool:
        return int(self._found.get("ResvTms", 0)) < 0

    def enable(self, undo: ExitStack, entry_id: bytes | None, interrogate: bool) -> None:
        """Reserve, set up and enable the block. `undo` gets what puts each change back."""
        triggers = self._triggers(interrogate)
        if "Resv" in self._found:
            self._change(undo, "Resv", True)
        elif "ResvTms" in self._found and not self.is_assigned:
            with suppress(RequestRefused):  # some servers reserve only at RptEna
                self._change(undo, "ResvTms", RESERVATION_S)
        options = Option.SEQUENCE_NUMBER | Option.TIME | Option.REASON | Option.DATA_SET
        if self.is_buffered:
            options |= Option.OVERFLOW | Option.ENTRY_ID
        with suppress(RequestRefused):  # a server may have fixed them, and a report says which it has
            self._change(undo, "OptFlds", int(self._found.get("OptFlds", 0)) | options)
        self._change(undo, "TrgOps", triggers)
        if entry_id is not None:
            try:
                self._write("EntryID", entry_id)
            except RequestRefused as error:
                request = f"to resume {self.reference} after {entry_id.hex()}"
                raise RequestRefused(request, error.reason, "that entry is not in its buffer") from None
        self._change(undo, "RptEna", True)
        if interrogate:
            self._write("GI", True)

    def _triggers(self, interrogate: bool) -> int:
        """The block's own, with what it lacks. New triggers would empty a buffer, so a buffered block keeps its own."""
        found = int(self._found.get("TrgOps", 0))
        is_idle = not found & ~Reason.GENERAL_INTERROGATION.value
        wanted = found | Reason.DATA_CHANGE | Reason.QUALITY_CHANGE if is_idle else found
        if interrogate:
            wanted |= Reason.GENERAL_INTERROGATION
        if self.is_buffered and wanted != found and not is_idle:
            raise InputError(f"{self.reference} is not set up for a general interrogation; read its data set instead")
        return int(wanted)

    def _change(self, undo: ExitStack, name: str, value: Value) -> None:
        if value != self._found.get(name, value):
            self._write(name, value)
            undo.callback(self._restore, name)

    def _restore(self, name: str) -> None:
        with suppress(MmsError):  # a server itself frees the block of a client that left
            self._write(name, self._found[name])

    def _write(self, name: str, value: Value) -> None:
        self._directory.set(self._directory.leaf(f"{self.reference}.{name}"), value)


def instances(directory: Directory, device: str) -> dict[str, bool]:
    """Whether each report control block of a device is buffered, by its reference."""
    paths = (name.split("$") for name in directory.variable_names(device))
    return {
        f"{device}/{path[0]}.{path[2]}": path[1] == "BR" for path in paths if len(path) == 3 and path[1] in ("BR", "RP")
    }


def every_block(directory: Directory) -> Iterator[Block]:
    for device in directory.devices:
        yield from (Block(directory, *each) for each in instances(directory, device).items())


def candidates(directory: Directory, reference: str) -> list[Block]:
    """The blocks that a person means by an instance, by a block without its number, or by a data set."""
    device, _, name = reference.strip().partition("/")
    device = directory.device(device)
    known = instances(directory, device)
    stems = [_INSTANCE_NUMBER.sub("", each) for each in known]
    names = dict.fromkeys([*stems, *known, *directory.data_sets(device)])
    chosen = directory.choose(f"{device}/{name}", names, "report block or data set ")
    if chosen in known:
        blocks = [Block(directory, chosen, known[chosen])]
    elif chosen in stems:
        blocks = [
            Block(directory, each, known[each]) for each, stem in zip(known, stems, strict=True) if stem == chosen
        ]
    else:
        blocks = [block for block in every_block(directory) if block.data_set == chosen]
    if not (blocks := [block for block in blocks if block.data_set]):
        raise InputError(f"{chosen} cannot be reported: no report block is set up with its data set")
    return blocks


def in_order_of_choice(blocks: list[Block]) -> list[Block]:
    """The free blocks, those first that a gateway is least likely to miss: unbuffered ones, and the last instances."""
    free = [block for block in reversed(blocks) if block.is_free]
    return sorted(free, key=lambda block: (block.is_buffered, block.is_assigned))
