"""Understand units as people spell them, in options and in the headings of tables.

astropy converts the units. This module adds the spellings that astropy lacks. It also lists the
commonest units itself, which spares most runs the time that importing astropy takes.
"""

import math
import re
import unicodedata
from typing import Any

_LONGEST_UNIT = 80  # characters

_SUPERSCRIPTS = re.compile("[\u2070\xb9\xb2\xb3\u2074-\u207b]+")  # digits and signs
_SYMBOLS = str.maketrans(
    {
        "\N{MINUS SIGN}": "-",
        "\N{EN DASH}": "-",
        "\N{GREEK SMALL LETTER MU}": "u",  # which the micro sign has become by then
        "\N{MULTIPLICATION SIGN}": "*",
        "\N{MIDDLE DOT}": "*",
        "\N{DOT OPERATOR}": "*",
        "\N{DEGREE SIGN}": "deg",
        "\N{SUN}": "sun",
        "\N{CIRCLED DOT OPERATOR}": "sun",
        "\N{CIRCLED PLUS}": "earth",
        "\N{EARTH}": "earth",
        "\N{JUPITER}": "jup",
    }
)

# For each cgs unit, the factors that convert the commonest spellings to it. The keys have no blank,
# brace or ^. A key in lower case matches any case, so a unit with the prefix m (milli) or M (mega)
# must not have one.
_USUAL = {
    "cm": {"cm": 1.0, "m": 1e2, "km": 1e5},
    "g": {"g": 1.0, "kg": 1e3},
    "s": {"s": 1.0, "min": 60.0, "m": 60.0, "h": 3600.0, "d": 86400.0},
    "cm/s": {
        **dict.fromkeys(["cm/s", "cms-1"], 1.0),
        **dict.fromkeys(["m/s", "ms-1"], 1e2),
        **dict.fromkeys(["km/s", "kms-1", "kms", "kmps"], 1e5),
    },
    "rad": {"rad": 1.0, "deg": math.pi / 180},
    "deg": {"deg": 1.0},
    "rad/s": {"rad/s": 1.0, "rads-1": 1.0},
    "Hz": {"hz": 1.0, "mHz": 1e-3, "uhz": 1e-6, "nhz": 1e-9},
    "g/cm3": {
        **dict.fromkeys(["g/cm3", "g/cc", "g/ccm", "gcc", "gcm3", "gcm-3"], 1.0),
        **dict.fromkeys(["kg/m3", "kgm3", "kgm-3"], 1e-3),
    },
    "dyn/cm2": {
        **dict.fromkeys(["dyn/cm2", "dyne/cm2", "dynes/cm2", "dyncm-2"], 1.0),
        **dict.fromkeys(["Mbar", "MBar", "Mb"], 1e12),
        **{"pa": 10.0, "gpa": 1e10, "tpa": 1e13, "bar": 1e6, "kbar": 1e9, "gbar": 1e15},
    },
    "K": {"k": 1.0},
}
_SYNONYMS = {
    word: name
    for name, words in {
        "s": "sec secs second seconds",
        "min": "mn mins minute minutes",
        "h": "hr hrs hour hours",
        "d": "day days",
        "yr": "yrs year years",
        "m": "meter meters metre metres",
        "km": "kilometer kilometers kilometre kilometres",
        "cm3": "cc ccm",
        "g": "gm gram grams",
        "dyn": "dyne dynes",
        "erg": "ergs",
        "bar": "bars",
        "rad": "radian radians",
        "deg": "degree degrees",
        "cycle": "cyc cycles rev revs rot turn turns",
        "cycle/d": "cpd",
        "cycle/min": "rpm",
        "uHz": "muhz microhz microhertz",
    }.items()
    for word in words.split()
}
_BODIES = {
    **dict.fromkeys(["sun", "sol", "solar", "odot", "o"], "sol"),
    **dict.fromkeys(["jup", "jupiter", "j"], "jupiter"),
    **dict.fromkeys(["earth", "oplus", "e"], "earth"),
}
_OF_A_BODY = {"cm": ("r", "Rad"), "g": ("m", "Mass"), "erg/s": ("l", "Lum")}


def plain_text(text: str) -> str:
    """Convert typographic characters to ASCII, superscripts to powers, and all spaces to one."""
    text = _SUPERSCRIPTS.sub(lambda power: "^" + power[0], text)
    return " ".join(unicodedata.normalize("NFKC", text).translate(_SYMBOLS).split())


def usual_factor(spelled: str, target: str) -> float | None:
    """Return the factor from one of the commonest units to `target`, or None for any other unit."""
    key = re.sub(r"[\s^{}]|\*\*", "", spelled)
    if key.lower() == "cgs" and target not in ("deg", "Hz"):
        return 1.0
    known = _USUAL.get(target, {})
    return known.get(key) or known.get(key.lower())


def names_a_planets_radius(spelled: str) -> bool:
    """Tell whether a unit is R_E, R_J or the like, which may be an equatorial or a mean radius."""
    return bool(re.fullmatch(r"r?[\W_]*(e|earth|j|jup)\W*", spelled.lower()))


def parse_unit(spelled: str, target: str) -> Any:
    """Return the astropy unit that a text names, or None.

    `target` is the cgs unit of the quantity. It decides, for example, whether "sun" is a mass.
    """
    from astropy import units

    spelled = _unit_of_a_body(spelled, target) or _in_astropys_words(spelled)
    # astropy would take hours over a power with many digits, and would read a comma as a tuple.
    if len(spelled) > _LONGEST_UNIT or re.search(r"\d{4}|,", spelled):
        return None
    try:
        # The divisions are made one at a time, because astropy warns of a unit with several.
        first, *divisors = re.split(r"/(?![^(]*\))", spelled)
        unit = units.Unit(first.strip())
        for divisor in divisors:
            unit = unit / units.Unit(divisor.strip() or "nothing")
        unit.decompose()  # which fails if a high power overflows
    except (ValueError, TypeError, ArithmeticError):
        return None
    # A number inside a unit is a typing error, which astropy would take as a factor.
    return unit if getattr(unit, "scale", 1) == 1 else None


def _unit_of_a_body(spelled: str, target: str) -> str | None:
    """Return astropy's name for Msol, R_Earth, "solar masses" and the like, or else None."""
    if target not in _OF_A_BODY:
        return None
    letter, suffix = _OF_A_BODY[target]
    word = re.sub(r"\\(?:math)?rm|[\s_${}\\]", "", spelled).lower()
    word = re.sub(r"^(\w+?)(mass(es)?|radi(us|i)|luminosit(y|ies))$", _letter_first, word)
    body = word.removeprefix(letter)
    if body in _BODIES and (body != word or len(body) > 1):
        return _BODIES[body] + suffix
    return None


def _letter_first(words: re.Match[str]) -> str:
    """Turn "solarmasses" into "msolar"."""
    return words[2][0] + words[1]


def _in_astropys_words(spelled: str) -> str:
    """Replace the spellings that astropy does not know by those that it does."""
    spelled = re.sub(r"[${}]", "", spelled).replace(" per ", "/")
    # In c/d and cd^-1, c is neither the speed of light nor the start of a candela.
    spelled = re.sub(r"^c(?: ?(?=/)| ?(?=d\^?-1)| (?=d))", "cycle ", spelled)
    return re.sub("[A-Za-z]+", lambda word: _SYNONYMS.get(word[0].lower(), word[0]), spelled)
