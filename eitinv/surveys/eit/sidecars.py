"""Files of settings that some instruments write beside a recording."""

import math
import re
from pathlib import Path


def word_beside(path: Path, suffix: str, key: str) -> str:
    """What follows ``key =`` or ``key:`` in the file of the same name with that suffix, if any."""
    for beside in (path.with_suffix(suffix), path.with_suffix(suffix.upper())):
        try:
            if beside.is_file():
                with beside.open(encoding="latin-1") as file:
                    found = re.search(rf"\b{key} *[=:] *([-+.\w]+)", file.read(65_536))
                return found[1] if found else ""
        except OSError:
            continue
    return ""


def number_beside(path: Path, suffix: str, key: str) -> float | None:
    """If it is positive."""
    try:
        number = float(word_beside(path, suffix, key))
    except ValueError:
        return None
    return number if 0 < number < math.inf else None
