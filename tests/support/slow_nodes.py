"""Slow nodes without a host: built from their declarations, with inputs that a test sets or wires."""

import cmath
import math

import pytest

from ied.models.data.attributes import Attribute
from ied.models.data.commands import Refused
from ied.models.data.inputs import Measurement, Phasors, Signal
from ied.models.data.quality import GOOD, INVALID


class Source(Signal):
    """An input that the test sets."""

    def __init__(self, value=False, quality=GOOD):
        super().__init__(Attribute("stVal", "", "ST", ""), Attribute("q", "", "ST", "Quality"))
        self.set(value, quality)

    def set(self, value, quality=GOOD):
        self._value.value, self._quality.value = value, quality


def winding(rated_kv=20, rated_mva=40):
    """A winding with no valid values yet."""
    return Measurement(rated_kv * 1e3, rated_mva * 1e6, Phasors())


def balanced(magnitude, degrees=0):
    return [cmath.rect(magnitude, math.radians(degrees - 120 * phase)) for phase in range(3)] + [0j]


def feed(measurement, voltage_pu=1.0, current_pu=0.5, lag_degrees=0):
    """Give a winding balanced values. None makes them invalid."""
    phasors = measurement.phasors
    phasors.voltage_v = balanced((voltage_pu or 0) * measurement.rated_v / 3**0.5)
    phasors.current_a = balanced((current_pu or 0) * measurement.rated_a, -lag_degrees)
    phasors.voltage_quality = INVALID if voltage_pu is None else GOOD
    phasors.current_quality = INVALID if current_pu is None else GOOD
    return measurement


def configure(node, declaration, settings):
    """Change settings by data object name, in the units that clients use."""
    fields = {field.spec.name: field for field in declaration.settings}
    for name, value in settings.items():
        spec = fields[name].spec
        assert isinstance(value, str) or spec.low <= value <= spec.high, f"{name} is out of range"
        setattr(node.settings, fields[name].name, value if spec.scale == 1 else value * spec.scale)


def build(declaration, settings=None, kept=None, memory=None, **inputs):
    """A started node. Settings go by data object name; kept outputs and inputs by field name."""
    node = declaration.node()
    for group in ("settings", "inputs", "outputs", "memory"):
        if kind := declaration.group(group):
            setattr(node, group, kind(**(memory or {})) if group == "memory" else kind())
    configure(node, declaration, {field.spec.name: field.spec.default for field in declaration.settings})
    configure(node, declaration, settings or {})
    for field in declaration.inputs:
        assert field.name in inputs or not field.spec.required, f"{field.name} is required"
        setattr(node.inputs, field.name, inputs.pop(field.name, {} if field.many else None))
    assert not inputs, f"no such inputs: {list(inputs)}"
    for field in declaration.outputs:
        value = (kept or {}).get(field.name, field.spec.default or 0)
        setattr(node.outputs, field.name, [value] * field.length if field.many else value)
    node.start()
    return node


class NodeStepper:
    """Steps nodes in order as the host does, and again with no time while a wired output changes."""

    def __init__(self):
        self.nodes, self.time_s, self._wires = {}, 0.0, []

    def output(self, node, field):
        """A signal that follows an output of the node of that name, which may be added later."""
        source = Source(0, INVALID)
        self._wires.append((node, field, source))
        return source

    def add(self, name, *arguments, **keywords):
        self.nodes[name] = build(*arguments, **keywords)
        return self.nodes[name]

    def step(self, dt_s=0.0):
        self.time_s += dt_s
        for _ in range(10):
            if not [name for name in self.nodes if self._step_node(name, dt_s)]:
                return
            dt_s = 0.0
        pytest.fail("the outputs never settle")

    def run(self, duration_s, dt_s=0.1):
        for _ in range(round(duration_s / dt_s)):
            self.step(dt_s)

    def begin(self, action):
        action.start()
        self.step()
        return action

    def _step_node(self, name, dt_s):
        node, changed = self.nodes[name], False
        node.step(dt_s)
        for owner, field, source in self._wires:
            if owner == name:
                before, value = (source.value, source.good), getattr(node.outputs, field)
                source.set(source.value if value is None else value, INVALID if value is None else GOOD)
                changed |= before != (source.value, source.good)
        return changed


def refusal(call, *arguments):
    """The AddCause with which a handler, or an action's `done`, refuses."""
    with pytest.raises(Refused) as caught:
        call(*arguments)
    return caught.value.cause
