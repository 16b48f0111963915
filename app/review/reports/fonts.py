"""Find fonts for any writing system that a user's text is in.

DejaVu Sans comes with Matplotlib. All other fonts are those of the operating system.
"""

from contextlib import suppress
from functools import cache
from pathlib import Path

import matplotlib
from matplotlib import font_manager, ft2font

_FOLDER = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
REGULAR, BOLD = _FOLDER / "DejaVuSans.ttf", _FOLDER / "DejaVuSans-Bold.ttf"
_UNSUITED = ("emoji", "lastresort", "bold", "italic", "oblique")


@cache
def _letters(path: Path) -> frozenset[str]:
    """Return the characters that a font file has. A font that cannot be read or scaled has none."""
    with suppress(OSError, RuntimeError):
        font = ft2font.FT2Font(str(path))
        if font.scalable:
            return frozenset(map(chr, font.get_charmap()))
    return frozenset()


@cache
def _system_fonts() -> list[Path]:
    paths = map(Path, sorted(font_manager.findSystemFonts()))
    return [path for path in paths if not any(word in path.name.lower() for word in _UNSUITED)]


def fallbacks(text: str) -> tuple[list[Path], str]:
    """Return the font files that a text needs beside DejaVu Sans, and the characters that no installed font has."""
    missing = {letter for letter in text if letter.isprintable()} - _letters(REGULAR)
    chosen = []
    while missing:
        best = max(_system_fonts(), key=lambda path: len(missing & _letters(path)), default=None)
        if best is None or not missing & _letters(best):
            break
        chosen.append(best)
        missing -= _letters(best)
    return chosen, "".join(sorted(missing))


@cache
def _family(path: Path) -> str:
    """Register a font file with Matplotlib, and return the name of its family."""
    font_manager.fontManager.addfont(path)
    return ft2font.FT2Font(str(path)).family_name


def families_for(text: str) -> list[str]:
    """Return the Matplotlib font families that can draw a text: DejaVu Sans, then any fallbacks."""
    return ["DejaVu Sans", *map(_family, fallbacks(text)[0])]
