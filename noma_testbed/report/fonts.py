"""Finds installed fonts for the scripts, such as Chinese, that Matplotlib's own font lacks."""

import logging
from contextlib import suppress
from functools import cache
from typing import Any

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

log = logging.getLogger(__name__)
_OWN = "DejaVu Sans"


def settings_for(text: str) -> dict[str, Any]:
    """The settings with which Matplotlib can write `text`. Empty if it can already."""
    missing = _lacking(font_manager.get_font(font_manager.findfont(_OWN)), frozenset(text))
    return _fallbacks(missing) if missing else {}


@cache
def _fallbacks(missing: frozenset[str]) -> dict[str, Any]:
    fonts, families, pdf_type = [], [_OWN], 42
    # Not from Matplotlib's list, which lacks the fonts that were installed after it.
    for path in sorted(font_manager.findSystemFonts()):
        with suppress(RuntimeError, OSError):
            if (font := FT2Font(path)).scalable and _lacking(font, missing) != missing:
                is_cff = (table := font.get_sfnt_table("maxp")) is None or table["version"][0] == 0
                is_plain = font.style_name in ("Regular", "Book", "Medium")
                fonts.append(((is_cff, not is_plain, "Sans" not in font.family_name), path))
    for (is_cff, *_), path in sorted(fonts):
        if (left := _lacking(font := FT2Font(path), missing)) != missing:
            font_manager.fontManager.addfont(path)
            families.append(font.family_name)
            # A PDF can embed only TrueType outlines as Type 42.
            missing, pdf_type = left, 3 if is_cff else pdf_type
    if missing:
        log.warning(
            "No installed font has %s, so figures show boxes. Install one, such as Noto Sans CJK, "
            "or give these names other labels.",
            "".join(sorted(missing)[:10]),
        )
    # Few of these fonts have a bold face, and Matplotlib would complain.
    return {"font.family": families, "pdf.fonttype": pdf_type, "axes.titleweight": "normal"}


def _lacking(font: FT2Font, letters: frozenset[str]) -> frozenset[str]:
    return frozenset(c for c in letters if c.isprintable() and not font.get_char_index(ord(c)))
