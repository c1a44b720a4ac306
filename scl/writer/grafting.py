"""Adding nodes to one IED, in a copy of its SCL file."""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from itertools import count

from ied.models.data.declaration import Declaration
from ied.models.data.tree import IedModel
from ied.scl.reader.document import Document
from ied.scl.reader.elements import Element, below, children, first, get, node_name, tag
from ied.scl.reader.inputs import split_address
from ied.scl.writer.ied_section import write_client_blocks, write_contents
from ied.scl.writer.markup import add, naming
from ied.scl.writer.nodes import declared_node
from ied.scl.writer.plan import DataSet, Device, Node, Report
from ied.scl.writer.revisions import derived_conf_rev
from ied.scl.writer.templates import Templates

_TYPES = ("LNodeType", "DOType", "DAType", "EnumType")
_LN_ORDER = ("Text", "Private", "DataSet", "ReportControl", "LogControl", "DOI", "Inputs")


class Graft:
    """A copy of an SCL file in which one IED gets further nodes.

    Nodes go by their references in `model`, which is the IED's as the file has it.
    """

    def __init__(self, document: Document, model: IedModel) -> None:
        self._root = deepcopy(document.root)
        self._path = document.path
        self._ied = model.name
        ied = next(each for each in children(self._root, "IED") if get(each, "name") == model.name)
        self._domains = {device.inst: device.name for device in model.devices}
        self._devices: dict[str, Element] = {}
        self._nodes: dict[str, Element] = {}
        for device in below(ied, "AccessPoint/Server/LDevice"):
            if domain := self._domains.get(get(device, "inst")):
                self._devices.setdefault(domain, device)
                for ln in children(device, "LN0", "LN"):
                    self._nodes.setdefault(f"{domain}/{node_name(ln, 'inst')}", ln)
        self._objects = {node.reference: {each.name for each in node.objects} for node in model.nodes.values()}
        self._templates = Templates(get(each, "id") for each in below(self._root, "DataTypeTemplates/*"))

    def document(self) -> Document:
        section = first(self._root, "DataTypeTemplates")
        assert section is not None
        self._templates.write(self._root)
        written = self._root[-1]
        section.extend(list(written))
        self._root.remove(written)
        _sort(section, _TYPES)
        return Document(self._root, self._path)

    def has(self, data_object: str) -> bool:
        node, _, name = data_object.partition(".")
        return name in self._objects[node]

    def add(self, beside: str, declaration: Declaration, prefix: str, doc: str) -> str:
        node = declared_node(Device(self._ied, "", ""), declaration, prefix, doc)
        ln = add(self._devices[_domain(beside)], "LN", lnClass=node.ln_class, lnType=self._templates.node_type(node))
        write_contents(ln, node)
        return self._place(ln, beside, prefix, doc, set(node.points))

    def copy(self, nodes: Sequence[str], prefix: str, doc: str) -> dict[str, str]:
        """Copy nodes. The copies read each other where the originals do. Returns each by its original."""
        copies = {}
        for node in nodes:
            ln = deepcopy(self._nodes[node])
            for block in list(children(ln, "DataSet", "ReportControl", "LogControl", "Log")):
                ln.remove(block)
            for text in below(ln, "DOI[@name='NamPlt']/DAI[@name='d']/Val"):
                text.text = doc.encode("ascii", "replace").decode()[:255]
            copies[node] = self._place(ln, node, prefix, doc, self._objects[node])
        for copy in copies.values():
            for ext_ref in self._ext_refs(copy):
                if source := copies.get(self._source(copy, ext_ref)):
                    ext_ref.attrib.update({key: value for key, value in naming(self._plan(source)).items() if value})
        return copies

    def bind(self, node: str, name: str, source: str) -> None:
        """Bind a node's input to `source`, which is a node of this IED or one of its attributes."""
        source, data_object, attribute = [*source.split(".", 2), None, None][:3]  # type: ignore[assignment]
        target = naming(self._plan(source)) | {"doName": data_object, "daName": attribute}
        taken = {split_address(get(each, "intAddr"))[1] for each in self._ext_refs(node, name)}
        index = max(filter(None, taken), default=0) + 1
        add(self._inputs(node), "ExtRef", intAddr=f"{name}:{index}", iedName=self._ied, **target)

    def bind_like(self, node: str, name: str, other: str) -> None:
        self._inputs(node).extend(map(deepcopy, self._ext_refs(other, name)))

    def unbind(self, node: str, name: str, source: str) -> None:
        for inputs in children(self._nodes[node], "Inputs"):
            for ext_ref in set(inputs) & set(self._ext_refs(node, name)):
                if self._source(node, ext_ref) == source:
                    inputs.remove(ext_ref)

    def report(self, name: str, doc: str, data_objects: Sequence[str]) -> None:
        """Add a data set of status values, with a buffered and an unbuffered report, in the first one's device."""
        ln0 = self._nodes[f"{_domain(data_objects[0])}/LLN0"]
        taken = {get(each, "name") for each in children(ln0, "DataSet")}
        name = next(each for number in count(1) if f"ds{(each := name + str(number) * (number > 1))}" not in taken)
        members = [self._plan(node).ref(path) for node, _, path in (each.partition(".") for each in data_objects)]
        data_set = DataSet(f"ds{name}", doc, "ST", members)
        # A node's description names its method, which may be another one under the same reference next time.
        meanings = (f"{each} {get(self._nodes[each.partition('.')[0]], 'desc')}" for each in data_objects)
        conf_rev = derived_conf_rev(meanings)
        reports = [
            Report(f"brcb{name}", data_set, buffered=True, conf_rev=conf_rev),
            Report(f"urcb{name}", data_set, buffered=False, conf_rev=conf_rev),
        ]
        write_client_blocks(ln0, Device(self._ied, "", "", reports=reports))
        _sort(ln0, _LN_ORDER)

    def _place(self, ln: Element, beside: str, prefix: str, doc: str, objects: set[str]) -> str:
        domain = _domain(beside)
        ln_class = get(ln, "lnClass")
        inst = next(each for each in count(1) if f"{domain}/{prefix}{ln_class}{each}" not in self._nodes)
        ln.attrib.update({"prefix": prefix, "inst": str(inst), "desc": doc})
        [each for each in children(self._devices[domain], "LN0", "LN") if each is not ln][-1].addnext(ln)
        reference = f"{domain}/{prefix}{ln_class}{inst}"
        self._nodes[reference] = ln
        self._objects[reference] = objects
        return reference

    def _plan(self, node: str) -> Node:
        ln = self._nodes[node]
        device = get(self._devices[_domain(node)], "inst")
        return Node(self._ied, device, get(ln, "lnClass"), get(ln, "prefix"), get(ln, "inst"))

    def _inputs(self, node: str) -> Element:
        inputs = first(self._nodes[node], "Inputs")
        return add(self._nodes[node], "Inputs") if inputs is None else inputs

    def _ext_refs(self, node: str, name: str | None = None) -> Iterator[Element]:
        for each in below(self._nodes[node], "Inputs/ExtRef"):
            if name in (None, split_address(get(each, "intAddr").partition("?")[0])[0]):
                yield each

    def _source(self, node: str, ext_ref: Element) -> str:
        """The node that an ExtRef names. Empty unless it is a node of this IED."""
        if get(ext_ref, "iedName") not in ("@", self._ied):
            return ""
        return f"{self._domains.get(get(ext_ref, 'ldInst'), _domain(node))}/{node_name(ext_ref)}"


def _domain(reference: str) -> str:
    return reference.partition("/")[0]


def _sort(parent: Element, order: Sequence[str]) -> None:
    """Sort the children as the schema wants. Other elements keep their order, at the end."""
    parent[:] = sorted(parent, key=lambda each: order.index(tag(each)) if tag(each) in order else len(order))
