"""Writing a settings file to a running IED, and finding out what became of each change."""

from collections.abc import Callable
from functools import partial

from ied.engineering.setting_files.exporting import RunningSettings
from ied.engineering.setting_files.file import SettingsFile, spell
from ied.engineering.setting_files.leaves import is_mode
from ied.engineering.setting_files.plan import Change, find_settings, limits_of, plan_changes
from ied.models.data.commands import Refused
from ied.models.data.enums import Behaviour
from ied.models.errors import InputError
from ied.services.mms.client.errors import MmsError, RequestRefused
from ied.testset.mms_client import MmsClient

_INTERRUPTED = "interrupted"
Step = list[Change]
"""Changes that take effect together or not at all."""


def apply_settings(client: MmsClient, file: SettingsFile, dry_run: bool = False) -> list[Change]:
    """Write what differs, and return each change with its outcome. After an exception, nothing has been written."""
    running = RunningSettings(client)
    settings = find_settings(file, running.model)
    running.read([*settings.values(), *(each for leaf in settings.values() for each in limits_of(running.model, leaf))])

    def differences() -> list[Change]:
        for reference, leaf in settings.items():
            given = file.settings[reference]
            for group, refusal in running.unreadable.get(leaf, {}).items():
                if not (group and isinstance(given, dict)) or group in given:
                    raise refusal
        return plan_changes(file, running.model, settings)

    changes = differences()
    if any(change.outcome == "refused" for change in changes):
        return changes
    if dry_run or not changes:
        for change in changes:
            change.outcome = "would set"
        return changes
    try:
        for steps, send in _stages(changes):
            if not _carry_out(steps, partial(send, client)):
                break
        running.read(settings.values())
        return _confirmed(changes, differences())
    except (MmsError, KeyboardInterrupt) as error:
        for change in changes:
            if change.outcome == "done":
                change.outcome, change.cause = "unknown", f"accepted, but not read back: {str(error) or _INTERRUPTED}"
        return changes


def _stages(changes: list[Change]) -> list[tuple[list[Step], Callable[[MmsClient, Step], None]]]:
    """Settings, then active groups, then modes. Functions come on before others go off, so protection has no gap."""
    groups: dict[int, Step] = {}
    singles, activations, modes = [], [], []
    for change in changes:
        if change.leaf is None:
            activations.append([change])
        elif is_mode(change.leaf):
            modes.append(change)
        elif change.group:
            groups.setdefault(change.group, []).append(change)
        else:
            singles.append([change])
    modes.sort(key=lambda change: "/LLN0." not in change.reference)
    coming_on = [[change] for change in modes if change.value == Behaviour.ON]
    others = [[change] for change in reversed(modes) if change.value != Behaviour.ON]  # a device's after its nodes'
    settings = [*(groups[number] for number in sorted(groups)), *singles]
    return [(settings, _write), (activations, _activate), (coming_on, _operate), (others, _operate)]


def _carry_out(steps: list[Step], send: Callable[[Step], None]) -> bool:
    """Whether every step was accepted.

    A value may be valid only once another has moved, so the refused steps are tried again while any gets through.
    """
    while steps:
        refused = [step for step in steps if not _attempt(step, send)]
        if len(refused) == len(steps):
            return False
        steps = refused
    return True


def _attempt(step: Step, send: Callable[[Step], None]) -> bool:
    try:
        send(step)
    except (RequestRefused, Refused, InputError) as refusal:
        for change in step:
            change.outcome, change.cause = "refused", str(refusal)
        return False
    except (MmsError, KeyboardInterrupt) as error:
        for change in step:
            change.outcome, change.cause = "unknown", str(error) or _INTERRUPTED
        raise
    for change in step:
        change.outcome, change.cause = "done", ""
    return True


def _write(client: MmsClient, step: Step) -> None:
    client.write({change.leaf.reference: change.value for change in step if change.leaf}, group=step[0].group)


def _activate(client: MmsClient, step: Step) -> None:
    client.activate(step[0].reference, int(step[0].value))


def _operate(client: MmsClient, step: Step) -> None:
    client.operate(step[0].reference, step[0].value)


def _confirmed(changes: list[Change], remaining: list[Change]) -> list[Change]:
    """The outcomes, corrected by what still differs. That may include a value which moved along with another."""
    left = {(change.reference, change.group): change for change in remaining}
    for change in changes:
        still = left.pop((change.reference, change.group), None)
        if still is None:
            change.outcome, change.cause = "done", ""
        elif change.outcome == "done":
            change.outcome, change.cause = "not kept", f"the IED shows {spell(still.old)}"
    for moved in left.values():
        moved.outcome, moved.cause = "not kept", f"it was right, but the IED now shows {spell(moved.old)}"
    return [*changes, *left.values()]
