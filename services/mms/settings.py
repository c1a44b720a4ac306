"""Clients' writes, and setting groups. The parent decides; the library stores nothing by itself."""

from dataclasses import dataclass, field

from ied.models.data.analogue import as_floats, converted, twin
from ied.models.data.attributes import Attribute, DataObject, Value
from ied.services.mms.library import FC, NULL, Pointer, callback, ffi, handle, keep, lib
from ied.services.mms.messages import DENIED, DONE, INVALID
from ied.services.mms.session import Session
from ied.services.mms.values import load_all
from ied.services.mms.write_hook import WriteHook

_ACCEPTED_UNSTORED = -3
_DENY_POLICY = 1


@dataclass
class _Edit:
    group: int
    client: Pointer
    values: dict[str, Value] = field(default_factory=dict)


class Settings:
    def __init__(self, session: Session, write_hook: WriteHook) -> None:
        self._session = session
        self._write_hook = write_hook
        self._edits: dict[str, _Edit] = {}
        self._on_write = callback("int(P, P, P, P)", self._write, DENIED)
        server = session.server
        self._handlers = ffi.cast("IedServer *", server).mapping.writeHandlers
        for fc in ("SP", "SV", "CF", "DC", "SE"):
            lib.IedServer_setWriteAccessPolicy(server, FC[fc], _DENY_POLICY)
        owners = {session.model.owner(reference): None for reference in session.setup.writable}
        for data_object in owners:
            self._open_object(data_object)
        activate = callback("bool(P, P, U8, P)", self._activate, False)
        edit = callback("bool(P, P, U8, P)", self._edit, False)
        confirm = callback("void(P, P, U8)", self._confirm)
        for device, block in session.builder.group_blocks.items():
            # This stamps LActTm, which would otherwise read 1970 by a synchronised clock.
            lib.IedServer_changeActiveSettingGroup(server, block, session.setup.groups[device])
            lib.IedServer_setActiveSettingGroupChangedHandler(server, block, activate, handle(device))
            lib.IedServer_setEditSettingGroupChangedHandler(server, block, edit, handle(device))
            lib.IedServer_setEditSettingGroupConfirmationHandler(server, block, confirm, handle(device))
        session.handlers["group"] = self._show_group

    def _open_object(self, data_object: DataObject) -> None:
        session = self._session
        leaves = list(data_object.leaves())
        open_fcs = {leaf.fc for leaf in leaves if leaf.reference in session.setup.writable}
        for child in data_object.children:
            if isinstance(child, Attribute) and child.fc in open_fcs:
                self._open_attribute(child)
        if "(" in data_object.reference:
            return
        # The library finds a handler by the attribute's value, so a stand-in opens the object as a whole.
        for fc in open_fcs:
            node = session.builder.nodes[data_object.reference]
            whole = lib.IedServer_getFunctionalConstrainedData(session.server, node, FC["SE" if fc == "SG" else fc])
            if whole:
                stand_in = keep(ffi.new("DataAttribute *", {"mmsValue": whole}))
                self._open(stand_in, [leaf for leaf in leaves if leaf.fc == fc])

    def _open_attribute(self, attribute: Attribute) -> None:
        builder = self._session.builder
        if node := (builder.edit_nodes if attribute.fc == "SG" else builder.nodes).get(attribute.reference):
            self._open(node, list(attribute.leaves()))
            for child in attribute.children:
                self._open_attribute(child)

    def _open(self, node: Pointer, leaves: list[Attribute]) -> None:
        """Add the handlers of writes to these leaves.

        The library walks its whole list to add one, which takes a large model many seconds, so the list is hidden.
        """
        if all(leaf.reference in self._session.setup.writable for leaf in leaves):
            head = self._handlers
            earlier = head.next
            head.next = NULL
            lib.IedServer_handleWriteAccess(self._session.server, node, self._on_write, handle(leaves))
            head.next.next = earlier

    def _write(self, _node: Pointer, value: Pointer, client: Pointer, parameter: Pointer) -> int:
        leaves: list[Attribute] = ffi.from_handle(parameter)
        try:
            values = self._with_twins(load_all(value, leaves))
        except ValueError:
            return INVALID
        if leaves[0].fc == "SG":
            outcome, _ = self._session.parent.ask("validate", values)
            if outcome == DONE:
                self._edits[leaves[0].reference.partition("/")[0]].values |= values
                self._fill_edit_buffer(values)
        else:
            outcome, _ = self._session.change(client, "write", values)
        return _ACCEPTED_UNSTORED if outcome == DONE else outcome

    def _with_twins(self, values: dict[str, Value]) -> dict[str, Value]:
        """The values, with both `i` and `f` of each AnalogueValue. ValueError if those contradict each other."""
        model = self._session.model
        completed = as_floats(model, {model.attributes[reference]: value for reference, value in values.items()})
        for leaf, value in list(completed.items()):
            if other := twin(model, leaf):
                completed[other] = converted(model, leaf, float(value), other)
        return {leaf.reference: value for leaf, value in completed.items()}

    def _fill_edit_buffer(self, values: dict[str, Value]) -> None:
        for reference, value in values.items():
            self._session.updates.store(self._session.model.attributes[reference], value, edit_buffer=True)

    def _activate(self, device: Pointer, _block: Pointer, group: int, client: Pointer) -> bool:
        name = ffi.from_handle(device)
        if self._session.change(client, "activate", name, group)[0] != DONE:
            return False
        self._show_group(name, group, but=name)
        return True

    def _edit(self, device: Pointer, _block: Pointer, group: int, client: Pointer) -> bool:
        outcome, values = self._session.parent.ask("group_values", ffi.from_handle(device), group)
        if outcome == DONE:
            self._edits[ffi.from_handle(device)] = _Edit(group, client)
            self._fill_edit_buffer(values)
        return outcome == DONE

    def may_confirm(self, device: str, client: Pointer) -> bool:
        """Whether an edit may be confirmed.

        A refusal here leaves it open, so that the client can correct it. One in `_confirm` ends it.
        """
        edit = self._edits.get(device)
        if edit is None or edit.client != client:
            return False
        return self._session.parent.ask("check_group", device, edit.group, edit.values)[0] == DONE

    def _confirm(self, device: Pointer, _block: Pointer, group: int) -> None:
        name = ffi.from_handle(device)
        edit = self._edits.pop(name)
        outcome, _ = self._session.change(edit.client, "confirm", name, group, edit.values)
        self._write_hook.set_outcome(outcome)

    def _show_group(self, device: str, group: int, but: str = "") -> None:
        """Show the active group in every block.

        The library needs a block in each device, so devices under one SettingControl have one each.
        """
        server = self._session.server
        controls = {each.name: each.setting_control for each in self._session.model.devices}
        for name, block in self._session.builder.group_blocks.items():
            follows = name != but and controls[name] is controls[device]
            if follows and lib.IedServer_getActiveSettingGroup(server, block) != group:
                lib.IedServer_changeActiveSettingGroup(server, block, group)
