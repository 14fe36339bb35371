"""Units of length and of wavenumber, as people and UDUNITS spell them."""

import re

_METRES = {
    r"pm|picomet(er|re)s?": 1e-12,
    r"å|a|angstr\w*|ångstr\w*": 1e-10,
    r"nm|nano\w*": 1e-9,
    r"[uµμ]m|micro\w*": 1e-6,
    r"mm|millimet(er|re)s?": 1e-3,
    r"cm|centimet(er|re)s?": 1e-2,
    r"m|met(er|re)s?": 1.0,
    r"km|kilomet(er|re)s?": 1e3,
    r"ft|f(oo|ee)t|international f(oo|ee)t": 0.3048,
    r"us[ -]?(survey )?f(oo|ee)?t|ftus|foot us": 1200 / 3937,
}
_MULTIPLE = re.compile(r"(\d+\.?\d*(?:e[-+]?\d+)?)[ *]+(.+)")
_RECIPROCAL = re.compile(r"(?:1 ?/ ?|/|per |inverse |reciprocal )(.+)|(.+?) ?(?:\^|\*\*)?\(?-1\)?")


def metres_in(unit: str | None) -> float | None:
    """The size of a unit of length, such as 'Nanometers' or '1e-6 m', or None if it is not one."""
    name, multiple = _plain(unit), 1.0
    if match := _MULTIPLE.fullmatch(name):
        name, multiple = match[2], float(match[1])
    sizes = [size for pattern, size in _METRES.items() if re.fullmatch(pattern, name)]
    return multiple * sizes[0] if sizes and multiple else None


def metres_per(unit: str | None) -> float | None:
    """The length in which a unit of wavenumber, such as 'cm-1', counts waves, or None."""
    name = _plain(unit)
    if name.startswith(("wavenumber", "wave number", "kayser")):
        return 1e-2
    match = _RECIPROCAL.fullmatch(name)
    return metres_in(match[1] or match[2]) if match else None


def _plain(unit: str | None) -> str:
    name = (unit or "").lower().translate(str.maketrans("⁻−¹_", "--1 ", "{}[]\"'"))
    return " ".join(name.split())
