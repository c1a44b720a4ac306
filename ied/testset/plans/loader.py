"""Reading a test plan, with the checks that need no SCL file."""

from typing import Any

from ied.models.files.toml_reader import explain, parse_toml, validated
from ied.testset.plans.plan import VERSION, Case, Plan

LONGEST_S = 8 * 3600
_MOST_SHOTS = 20
"""At one restraint current."""


def parse_plan(text: str, name: str = "plan") -> Plan:
    content, source = parse_toml(text, name, VERSION)
    plan = validated(Plan, content, source, _words)
    plan._source = source
    names = set()
    total_s = plan.lead_s
    for number, case in enumerate(plan.tests):
        if case.name in names:
            raise plan.error(("test", number, "name"), f"an earlier test is also named {case.name}; rename one")
        names.add(case.name)
        if (total_s := total_s + _longest_s(case, plan.reset_s)) > LONGEST_S:
            raise plan.error(("test", number), f"the plan could take over {LONGEST_S // 3600} hours; split it here")
    if all(case.states and all(state.expect != "operate" for state in case.states) for case in plan.tests):
        cause = "no test makes the relay operate, so one that ignores the samples would pass"
        raise plan.error(("test", 0), f'{cause}; add a state with expect = "operate", a ramp or a search')
    return plan


def _words(error: dict[str, Any]) -> str:
    if error["type"] == "missing" and error["loc"] == ("version",):
        return f"the file has no version; add version = {VERSION} at the top"
    is_table = error["type"] == "value_error" and isinstance(error["input"], dict)
    return ("this " if is_table else "") + explain(error, Plan)


def _longest_s(case: Case, reset_s: float) -> float:
    if search := case.search:
        return len(search.restraint_pu) * _MOST_SHOTS * (search.prefault_s + search.shot_s + reset_s)
    if ramp := case.ramp:
        return ramp.prefault_s + len(ramp.values) * ramp.step_s * (2 if ramp.dropoff else 1) + reset_s
    return sum(state.duration_s for state in case.states or ()) + reset_s
