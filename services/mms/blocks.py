"""Which control blocks clients may write, and GoEna, which shows what the parent publishes."""

from ied.services.mms.library import NULL, Pointer, callback, ffi, lib, text
from ied.services.mms.messages import DENIED, DONE
from ied.services.mms.session import Session
from ied.services.mms.settings import Settings
from ied.services.mms.write_hook import WriteHook

_BRCB = 2
_URCB = 3
_LCB = 4
_LOG = 5
_SGCB = 6
_GOCB = 7
_READ = 0
_GO_ENA = 0
_DAT_SET = 2
_NDS_COM = 4


class Blocks:
    def __init__(self, session: Session, settings: Settings, write_hook: WriteHook) -> None:
        self._session = session
        self._settings = settings
        self._write_hook = write_hook
        self._writer = NULL
        self._goose: dict[str, Pointer] = {}
        self._data_sets = {
            block.reference: session.builder.data_sets[block.data_set]
            for device in session.model.devices
            for block in device.goose
            if block.data_set
        }
        self._hidden_members = NULL
        self._was_enabled = False
        self._nodes = {session.builder.nodes[reference]: reference for reference in session.model.nodes}
        access = callback("bool(P, P, int, P, P, S, S, int)", self._allow, False)
        lib.IedServer_setControlBlockAccessHandler(session.server, access, NULL)
        lib.IedServer_enableGoosePublishing(session.server)
        link = ffi.cast("IedServer *", session.server).mapping.gooseBlocks
        while link := link.next:
            block = ffi.cast("MmsGooseControlBlock *", link.data)
            if text(lib.MmsValue_toString(lib.MmsValue_getElement(block.values, _DAT_SET))):
                self._goose[self._reference(block)] = block
        lib.IedServer_setGoCBHandler(session.server, callback("void(P, int, P)", self._switched), NULL)
        self._show(session.setup.goose)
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
        if how == _READ or kind in (_BRCB, _URCB):
            return True
        if self._session.options.read_only:
            return False
        if kind == _SGCB:
            return text(part) != "CnfEdit" or self._settings.may_confirm(self._nodes[node].partition("/")[0], client)
        if kind == _GOCB and text(part) == "GoEna":
            self._writer = client
            self._clear_the_way(f"{self._nodes[node]}$GO${text(name)}")
            return True
        return kind == _LCB

    def _clear_the_way(self, reference: str) -> None:
        """Prepare for a write of GoEna.

        The library refuses to enable a block that is enabled, or whose frames it takes to be too large.

        So until `_switched`, which follows at once, the block is disabled and its data set is empty.
        """
        if block := self._goose.get(reference):
            self._was_enabled = block.enabled
            block.enabled = False
            lib.MmsValue_setBoolean(lib.MmsValue_getElement(block.values, _NDS_COM), False)
            data_set = self._data_sets[reference]
            self._hidden_members = data_set.members
            data_set.members = NULL

    def _reference(self, pointer: Pointer) -> str:
        block = ffi.cast("MmsGooseControlBlock *", pointer)
        return f"{self._nodes[block.node]}$GO${text(block.name)}"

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
                if enabled:  # the library overestimates the size of a frame
                    lib.MmsValue_setBoolean(lib.MmsValue_getElement(block.values, _NDS_COM), False)
