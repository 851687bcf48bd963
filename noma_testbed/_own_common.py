"""Lets a user's script import us from a folder that has a `common.py` of its own."""

import importlib
import importlib.util
import pkgutil
import sys
from pathlib import Path


def secure() -> None:
    """If `common` would be someone else's, load all our `common.*` and leave them the bare name.

    Our code only ever says `from common.x import y`, which Python answers from `sys.modules`
    without a look at `common` itself.
    """
    ours = Path(__file__).resolve().parent.parent / "common" / "__init__.py"
    found = importlib.util.find_spec("common")
    if found and found.origin and Path(found.origin).resolve() == ours:
        return
    spec = importlib.util.spec_from_file_location("common", ours)
    assert spec is not None
    theirs = sys.modules.get("common")
    sys.modules["common"] = importlib.util.module_from_spec(spec)
    try:
        for module in pkgutil.iter_modules([str(ours.parent)]):
            importlib.import_module(f"common.{module.name}")
    finally:
        del sys.modules["common"]
        if theirs is not None:
            sys.modules["common"] = theirs
