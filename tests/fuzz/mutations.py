"""Damage that knows a format, so that most of it gets past the first check and into the code behind."""

import copy
import json
import re
import struct
import tomllib

from lxml import etree

from ied.services import ber

NUMBERS = (
    *("0", "-1", "1", "2", "3", "17", "99", "255", "256", "65536", "2147483648", "4294967296", "9" * 19, "9" * 400),
    *("0.0", "-0.0", "0.5", "-0.5", "1e-6", "1e-30", "1e-320", "1e9", "1e30", "1e99", "1e308", "-1e308", "1e999"),
    *("nan", "inf", "-inf", "1,5", "0x" + "F" * 4000, "1_0", "²", "٣"),
)
WORDS = ("", " ", "@", ".", "a.b", "a/b", "a$b", "(", "x(0)", "{0}", "%s", "None", "true", "ß", "\u2028", "A" * 300)
_OCTETS = (0, 1, 0x1F, 0x7F, 0x80, 0x81, 0x84, 0xFF)
_WORDS_32 = (0, 1, 12, 0xFFFF, 0x7F800000, 0x7F7FFFFF, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF)
_TOML_VALUES = ("[]", "{}", "[[]]", "[{}]", "{a = 1}", "[1, 2]", '["A"]', "true", "1979-05-27", "07:32:00", '"\\u0000"')
_NUMBER = re.compile(r"\d+(?:\.\d+)?")
_TOML_VALUE = re.compile(r'"[^"\n]*"|(?<![\w."])-?\d[\w.]*|\btrue\b|\bfalse\b')


def _swap(random, text, pattern, choose):
    found = list(re.finditer(pattern, text))
    if not found:
        return text
    match = random.choice(found)
    return text[: match.start()] + choose(match[0], random.choice(found)[0]) + text[match.end() :]


def _other_number(random, old):
    """A near one often passes validation, and so reaches the arithmetic."""
    if not _NUMBER.fullmatch(old) or len(old) > 20 or random.random() < 0.5:
        return random.choice(NUMBERS)
    new = float(old) * random.choice((0.001, 0.1, 0.5, 2, 10, 1000)) + random.choice((0, 0, 1, -1))
    return repr(new) if "." in old else str(round(new))


def octets(random, data):
    at = random.randrange(min(len(data), random.choice((64, 400, len(data)))) + 1)
    match random.randrange(8):
        case 0:
            return data[:at]
        case 1:
            return data[:at] + random.randbytes(random.randrange(9)) + data[at + random.randrange(9) :]
        case 2:
            return data[:at] + data[random.randrange(at + 1) :]
        case 3 | 4:
            return data[:at] + bytes([random.choice(_OCTETS)]) + data[at + 1 :]
    at -= at % 4
    return data[:at] + struct.pack(random.choice("<>") + "I", random.choice(_WORDS_32)) + data[at + 4 :]


def _lines(random, text):
    lines = text.split("\n")
    at, other = random.randrange(len(lines)), random.randrange(len(lines))
    lines[at : at + random.randrange(2)] = random.choice(([], [lines[other]], lines[other : other + 8]))
    return "\n".join(lines)


def table(random, data):
    """Lines of cells: COMTRADE's text, CSV and TSV. Latin-1 leaves the other bytes as they are."""
    text = data.decode("latin-1")
    match random.randrange(10):
        case 0:
            return octets(random, data)
        case 1:
            text = _lines(random, text)
        case 2 | 3:
            words = [each.encode().decode("latin-1") for each in (*WORDS, '"', "\0", ",", ";", "\t", "#")]
            text = _swap(random, text, r"[^,;\t\r\n]+", lambda _, other: random.choice((other, random.choice(words))))
        case 4 | 5:  # the end of a configuration holds its rates and times
            head, tail = text[:-110], text[-110:]
            text = head + _swap(random, tail, _NUMBER, lambda old, _: _other_number(random, old))
        case _:
            text = _swap(random, text, _NUMBER, lambda old, _: _other_number(random, old))
    return text.encode("latin-1", "replace")


def toml(random, data):
    text = re.sub(r"(?m)^#.*\n", "", data.decode(errors="replace"))

    def value(old, other):
        if random.random() < 0.15:
            return random.choice((other, *_TOML_VALUES))
        if not old.startswith('"'):
            return _other_number(random, old)
        inside = _swap(random, old, _NUMBER, lambda number, _: _other_number(random, number))
        return random.choice((inside, other, json.dumps(random.choice(WORDS))))

    match random.randrange(12):
        case 0:
            return octets(random, data)
        case 1 | 2:
            text = _lines(random, text)
        case 3:
            text = _swap(random, text, r"\w+(?= =)", lambda old, other: random.choice((other, f"{old}.{other}", '""')))
        case _:
            text = _swap(random, text, _TOML_VALUE, value)
    return text.encode()


def toml_at_bounds(table_class):
    """Sets any key that the pydantic class declares to an end of its range, which validation must let through."""
    schema = table_class.model_json_schema()

    def resolved(spec):
        spec = spec.get("anyOf", [spec])[0]
        return schema["$defs"][spec["$ref"].rpartition("/")[2]] if "$ref" in spec else spec

    def changed(random, spec, old):
        spec = resolved(spec)
        if fields := spec.get("properties"):
            new = dict(old or {})
            missing = [name for name in spec.get("required", ()) if name not in new]
            nested = [name for name in new if isinstance(new[name], dict | list)]
            for name in (*missing, random.choice([*fields, *nested * 8])):
                new[name] = changed(random, fields[name], new.get(name))
            return {name: value for name, value in new.items() if value is not None}
        if spec.get("type") == "array":
            new = list(old or [None])
            at = random.randrange(len(new))
            new[at] = changed(random, spec["items"], new[at])
            return [each for each in new if each is not None]
        if spec.get("type") in ("number", "integer"):
            return random.choice((spec.get("minimum", 0), spec.get("maximum", 2**32 - 1)))
        return random.choice(spec.get("enum") or ((True, False) if spec.get("type") == "boolean" else [old]))

    def written(value):
        if isinstance(value, dict):
            return "{" + ", ".join(f"{json.dumps(name)} = {written(each)}" for name, each in value.items()) + "}"
        return f"[{', '.join(map(written, value))}]" if isinstance(value, list) else json.dumps(value)

    def mutate(random, data):
        content = changed(random, schema, tomllib.loads(data.decode()))
        return "".join(f"{name} = {written(value)}\n" for name, value in content.items()).encode()

    return mutate


def json_values(random, data):
    try:
        holder = root = [json.loads(data)]
    except ValueError:
        return octets(random, data)
    key = 0
    while isinstance(inner := holder[key], dict | list) and inner and random.random() < 0.9:
        holder, key = inner, random.choice(list(inner) if isinstance(inner, dict) else range(len(inner)))
    holder[key] = "\1"
    new = random.choice((*NUMBERS, "NaN", "Infinity", "null", "true", "[]", "{}", "[[1]]", '"x"', '"\\ud800"'))
    return json.dumps(root[0]).replace('"\\u0001"', new).encode()


def xml(random, data, section="."):
    """Each kind of element is as likely as any other, or nearly all damage would go to the type templates."""
    root = etree.fromstring(data)
    kinds = {}
    for element in root.find(section).iterdescendants("{*}*"):
        kinds.setdefault(element.tag, []).append(element)
    favoured = [tag for tag in kinds if etree.QName(tag).localname in ("Val", "ExtRef", "LN", "DA", "DO", "FCDA")]
    if not kinds:
        return data
    alike = kinds[random.choice([*kinds, *favoured * 6])]
    element, other = random.choice(alike), random.choice(alike)

    def value(old, peer):
        inside = _swap(random, old, _NUMBER, lambda number, _: _other_number(random, number))
        return random.choice((peer, peer, inside, inside, random.choice(NUMBERS), random.choice(WORDS)))

    action = random.randrange(10)
    if action == 0:
        element.getparent().remove(element)
    elif action == 1:
        random.choice((element.addnext, other.addnext, other.append))(copy.deepcopy(element))
    elif action == 2:
        name = random.choice(("count", "ix", "sGroup", "ldName", "prefix", "daName", "smpMod", "indexed"))
        element.set(name, random.choice(("0", "1", "2", "q", "LD", "false")))
    elif action == 4 and sum(1 for _ in element.iter()) < 60:  # compiled code keeps these in tables of a fixed size
        for number in range(random.choice((9, 50, 300))):
            element.addnext(duplicate := copy.deepcopy(element))
            duplicate.attrib.update(
                {name: f"{element.get(name)}{number}" for name in ("name", "inst") if element.get(name)}
            )
    elif (element.text or "").strip() or not element.attrib:
        element.text = value(element.text or "", other.text or "")
    elif action == 3:
        del element.attrib[random.choice(element.keys())]
    else:
        name = random.choice(element.keys())
        element.set(name, value(element.get(name), other.get(name, "")))
    return etree.tostring(root)


def frame(random, data):
    """Changes one BER element, and corrects every length around it."""
    at = 20 if data[12:14] == b"\x81\0" else 16
    pdu = _elements(random, data[at + 6 :])
    result = data[:at] + (len(pdu) + 8).to_bytes(2) + data[at + 2 : at + 6] + pdu
    return octets(random, result) if random.random() < 0.2 else result


def _elements(random, data):
    parts, at = [], 0
    while at + 2 <= len(data):
        width = data[at + 1] & 0x7F if data[at + 1] > 0x7F else 0
        start = at + 2 + width
        stop = start + (int.from_bytes(data[at + 2 : start]) if width else data[at + 1])
        parts.append((data[at], data[start:stop]))
        at = stop
    if not parts:
        return random.randbytes(random.randrange(4))
    index = random.choices(range(len(parts)), [6 if tag & 0x20 else 1 for tag, _ in parts])[0]
    tag, content = parts[index]
    if tag & 0x20 and random.random() < 0.9:
        new = [(tag, _elements(random, content))]
    else:
        size = random.choice((len(content), len(content), random.randrange(10), 300))
        new = random.choice(
            (
                [],
                [(tag, content)] * random.choice((2, 17)),
                [(random.choice((*_OCTETS, *range(0x80, 0x92), 0xA1, 0xA2)), content)],
                [(tag, bytes([random.choice(_OCTETS)]) * size)],
                [(tag, random.randbytes(size))],
                [(tag, octets(random, content))],
            )
        )
    parts[index : index + 1] = new
    return b"".join(ber.encode(*part) for part in parts)[:9000]
