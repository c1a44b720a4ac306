"""Which control blocks clients may write, and GoEna, which shows what the parent publishes."""

from ied.models.data.blocks import LONGEST_REFERENCE
from ied.services.mms.library import NULL, Pointer, callback, ffi, lib, text
from ied.services.mms.messages import DENIED, DONE, INVALID
from ied.services.mms.reservations import Reservations
from ied.services.mms.session import Session
from ied.services.mms.settings import Settings
from ied.services.mms.write_hook import Handler, Write, WriteHook

_BRCB = 2
_URCB = 3
_LCB = 4
_LOG = 5
_SGCB = 6
_GOCB = 7
_READ = 0
_GO_ENA = 0
_NDS_COM = 4
_STREAM_DAT_SET = 2
_MMS_VISIBLE_STRING = 8
_BLOCK_CONSTRAINTS = ("$BR$", "$RP$", "$LG$")


class Blocks:
    def __init__(self, session: Session, settings: Settings, write_hook: WriteHook) -> None:
        self._session = session
        self._settings = settings
        self._write_hook = write_hook
        self._reservations = Reservations(session, write_hook)
        write_hook.intercept(_refuse_long_references)
        self._writer = NULL
        self._goose: dict[str, Pointer] = {}
        self._data_sets = {
            block.reference: session.builder.data_sets[block.data_set]
            for device in session.model.devices
            for block in device.goose
            if block.data_set
        }
        self._unaddressed = {
            block.reference for device in session.model.devices for block in device.goose if not block.address
        }
        self._hidden_members = NULL
        self._was_enabled = False
        access = callback("bool(P, P, int, P, P, S, S, int)", self._allow, False)
        lib.IedServer_setControlBlockAccessHandler(session.server, access, NULL)
        lib.IedServer_enableGoosePublishing(session.server)
        link = ffi.cast("IedServer *", session.server).mapping.gooseBlocks
        while link := link.next:
            if (reference := self._reference(link.data)) in self._data_sets:
                self._goose[reference] = ffi.cast("MmsGooseControlBlock *", link.data)
        lib.IedServer_setGoCBHandler(session.server, callback("void(P, int, P)", self._switched), NULL)
        self._show(session.setup.goose)
        _show_spare_streams(session.server)
        session.handlers["goose"] = self._show

    def _allow(
        self,
        _: Pointer,
        client: Pointer,
        kind: int,
        _ld: Pointer,
        node: Pointer,
        name: Pointer,
        part: Pointer,
        how: int,
    ) -> bool:
        if kind == _LOG:  # later on, the library would answer a query that fails as if the log were empty
            return self._session.parent.ask("ping")[0] == DONE
        if how == _READ:
            return True
        if kind in (_BRCB, _URCB):
            fc = "BR" if kind == _BRCB else "RP"
            return self._reservations.admits(f"{self._session.nodes[node]}${fc}${text(name)}", client)
        if self._session.options.read_only:
            return False
        if kind == _SGCB:
            return text(part) != "CnfEdit" or self._settings.may_confirm(
                self._session.nodes[node].partition("/")[0], client
            )
        if kind == _GOCB and text(part) == "GoEna":
            self._writer = client
            self._clear_the_way(f"{self._session.nodes[node]}$GO${text(name)}")
            return True
        return kind == _LCB

    def _clear_the_way(self, reference: str) -> None:
        """Prepare for a write of GoEna.

        The library refuses to enable a block that is enabled, or whose frames it takes to be too large.

        So until `_switched`, which follows at once, the block is disabled and its data set is empty.
        """
        if block := self._goose.get(reference):
            self._was_enabled = lib.MmsGooseControlBlock_getGoEna(block)
            block.enabled = False
            lib.MmsValue_setBoolean(lib.MmsValue_getElement(block.values, _NDS_COM), False)
            data_set = self._data_sets[reference]
            self._hidden_members = data_set.members
            data_set.members = NULL

    def _reference(self, block: Pointer) -> str:
        node = self._session.nodes[lib.MmsGooseControlBlock_getLogicalNode(block)]
        return f"{node}$GO${text(lib.MmsGooseControlBlock_getName(block))}"

    def _switched(self, pointer: Pointer, enabled: int, _: Pointer) -> None:
        reference = self._reference(pointer)
        if reference in self._goose:
            self._data_sets[reference].members = self._hidden_members
        outcome, publishing = self._session.change(self._writer, "enable_goose", reference, bool(enabled))
        self._write_hook.set_outcome(DENIED if outcome == DONE and publishing != bool(enabled) else outcome)
        self._show({reference: publishing if outcome == DONE else self._was_enabled})

    def _show(self, states: dict[str, bool]) -> None:
        for reference, enabled in states.items():
            if block := self._goose.get(reference):
                block.enabled = enabled
                lib.MmsValue_setBoolean(lib.MmsValue_getElement(block.values, _GO_ENA), enabled)
                if enabled or reference in self._unaddressed:  # the library overestimates the size of a frame
                    lib.MmsValue_setBoolean(lib.MmsValue_getElement(block.values, _NDS_COM), not enabled)


def _refuse_long_references(handler: Handler, write: Write) -> int:
    """Refuse an RptID, DatSet or LogRef that the library would take, and has no room for."""
    is_block = any(fc in write.name for fc in _BLOCK_CONSTRAINTS)
    is_text = is_block and lib.MmsValue_getType(write.value) == _MMS_VISIBLE_STRING
    if is_text and len(ffi.string(lib.MmsValue_toString(write.value))) > LONGEST_REFERENCE:
        return INVALID
    return handler(write)


def _show_spare_streams(server: Pointer) -> None:
    """Empty the DatSet of each MSVCB that has none, which the library shows as `LLN0$`."""
    link = ffi.cast("IedServer *", server).mapping.streamBlocks
    while link := link.next:
        data_set = lib.MmsValue_getElement(ffi.cast("MmsStreamControlBlock *", link.data).values, _STREAM_DAT_SET)
        if text(lib.MmsValue_toString(data_set)).endswith("$"):
            lib.MmsValue_setVisibleString(data_set, b"")
