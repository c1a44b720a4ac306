"""Telling the kind of each of two files by its content, and comparing them."""

import re
from dataclasses import replace
from pathlib import Path

from ied.engineering.comparison.differences import Comparison, compare
from ied.engineering.comparison.of_scl import scl_inventory
from ied.engineering.comparison.of_settings import beside_scl, beside_settings
from ied.engineering.setting_files import file as settings_format
from ied.engineering.setting_files.file import SettingsFile, is_station, settings_of
from ied.models.errors import InputError
from ied.models.files.encoding import WESTERN, decode
from ied.models.files.reading import read_limited
from ied.models.files.toml_reader import parse_toml
from ied.scl.reader.document import Document
from ied.scl.reader.elements import MAX_FILE_BYTES
from ied.scl.station import parse_station
from ied.scl.station.description import VERSION as STATION_VERSION
from ied.scl.station.description import Station

_XML_START = re.compile(rb"[\s\0\xef\xbb\xbf\xfe\xff]*<")
"""After any byte-order mark, in any of the Unicode encodings."""

Side = Document | SettingsFile


def compare_files(first: Path, second: Path, ied: str | None = None) -> Comparison:
    """Compare two SCL, station or settings files, in any mix; with `ied`, only that IED."""
    a, b = _load(first), _load(second)
    a, b = _as_side(a, first, b), _as_side(b, second, a)
    if ied is not None:
        a, b = _narrowed(a, b, ied)
    if isinstance(a, Document):
        if isinstance(b, Document):
            return compare(scl_inventory(a, _ieds(a, ied)), scl_inventory(b, _ieds(b, ied)))
        return compare(*reversed(beside_scl(b, a, _ieds(a, ied))))
    if isinstance(b, Document):
        return compare(*beside_scl(a, b, _ieds(b, ied)))
    return compare(*beside_settings(a, b))


def _load(path: Path) -> Side | Station:
    data = read_limited(path, MAX_FILE_BYTES, "file")
    if _XML_START.match(data):
        return Document.parse(data, path)
    if not data.strip():
        raise InputError("the file is empty; give an SCL, station or settings file", path)
    if len(data) > settings_format.MAX_FILE_BYTES:
        limit_mib = settings_format.MAX_FILE_BYTES >> 20
        raise InputError(f"not SCL, and over the {limit_mib} MiB of a settings file; is this the right file?", path)
    text = decode(data, WESTERN)
    content, source = parse_toml(text, str(path), max(STATION_VERSION, settings_format.VERSION))
    if is_station(content):
        return parse_station(text, str(path))
    return settings_of(content, source)


def _as_side(loaded: Side | Station, path: Path, other: Side | Station) -> Side:
    """A station as the SCD that `ied new` would write over the other file: unchanged blocks keep their confRev."""
    if not isinstance(loaded, Station):
        return loaded
    from ied.scl.writer import write_scd  # only now, since it loads Numba

    return Document.parse(write_scd(loaded, other.root if isinstance(other, Document) else None), path)


def _ieds(document: Document, ied: str | None) -> list[str]:
    return [name for name in document.ied_names if ied in (None, name)]


def _narrowed(a: Side, b: Side, ied: str) -> tuple[Side, Side]:
    """The files without the settings of other IEDs. Without SCL, an IED's devices are known by their names."""
    documents = [each for each in (a, b) if isinstance(each, Document)]
    if documents and not any(ied in each.ied_names for each in documents):
        names = dict.fromkeys(name for each in documents for name in each.ied_names)
        raise InputError(f"there is no IED {ied}; " + (f"choose one of {', '.join(names)}" if names else "drop --ied"))
    if len(documents) == 2:
        return a, b
    devices = {device.name.casefold() for each in documents for device in each.model(ied).devices}

    def is_its(reference: str) -> bool:
        device = reference.partition("/")[0].strip().casefold()
        if documents:
            return device in devices
        return bool(re.match(rf"{re.escape(ied.casefold())}(?!(?<=\d)\d)", device))  # T10PROT is not T1's

    def narrow(side: Side) -> Side:
        if isinstance(side, Document):
            return side
        settings = {reference: given for reference, given in side.settings.items() if is_its(reference)}
        groups = {device: group for device, group in side.active_groups.items() if is_its(device)}
        return replace(side, settings=settings, active_groups=groups)

    a, b = narrow(a), narrow(b)
    if not any(isinstance(each, SettingsFile) and (each.settings or each.active_groups) for each in (a, b)):
        raise InputError(f"no setting belongs to the IED {ied}; correct or drop --ied")
    return a, b
