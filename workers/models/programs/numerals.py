"""One number, as C, Python, R, Fortran or Octave prints it."""

import re

_TRUTHS = {
    **dict.fromkeys(("TRUE", "True", "true", "T"), 1.0),
    **dict.fromkeys(("FALSE", "False", "false", "F"), 0.0),
}
# Fortran marks a double's exponent with D, and drops the letter to make room for a third digit.
_FORTRAN = re.compile(r"([+-]?\d*\.\d*)(?:[DdQq]([+-]?\d+)|([+-][1-9]\d\d))")


def number(word: str) -> float | None:
    """The value of a word, which may be infinite or NaN. None if it is not a number."""
    try:
        return float(word)
    except ValueError:
        match = _FORTRAN.fullmatch(word)
        if match and match[1].strip("+-."):
            return float(f"{match[1]}e{match[2] or match[3]}")
        return _TRUTHS.get(word)
