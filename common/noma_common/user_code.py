"""Classes that the user names as `FILE.py:Class`. The name must never come off the wire."""

import codecs
import hashlib
import sys
import traceback
import types
from pathlib import Path

from noma_common.errors import InputError
from noma_common.paths import user_path


def split_class_name(name: str) -> tuple[str, str]:
    """The two parts of `FILE.py:Class`. Both are empty for any other name."""
    file, _, class_name = name.rpartition(":")
    return (file, class_name) if file.endswith(".py") else ("", "")


def class_from_file(file: str, class_name: str, base: type) -> object:
    """Run `file`, and return what it calls `class_name`. That is meant to derive from `base`."""
    module = _run_file(user_path(file), base.__name__.lower())
    if class_name in vars(module):
        return vars(module)[class_name]
    classes = [
        name
        for name, value in vars(module).items()
        if isinstance(value, type)
        and issubclass(value, base)
        and value.__module__ == module.__name__
    ]
    hint = f"; it has {', '.join(classes)}" if classes else ""
    raise InputError(f"{file} defines no class {class_name!r}{hint}")


def blame(error: BaseException, culprit: type | types.ModuleType) -> str:
    """The last line of the culprit's file that `error` passed through, and what it says."""
    module = sys.modules.get(culprit.__module__) if isinstance(culprit, type) else culprit
    file, frames = getattr(module, "__file__", None), traceback.extract_tb(error.__traceback__)
    lines = [f", line {frame.lineno}" for frame in frames if frame.filename == file]
    return f"{''.join(lines[-1:])}: {''.join(traceback.format_exception_only(error)).strip()}"


def decoded(source: bytes) -> str | bytes:
    """Python itself refuses UTF-16, which is what `>` writes in Windows PowerShell."""
    is_utf16 = source.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return source.decode("utf-16") if is_utf16 else source


def _run_file(path: Path, kind: str) -> types.ModuleType:
    """A fresh module on each call, so that APs in one process share no class or global."""
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the {kind} file {path}: {error.strerror}") from None
    module = types.ModuleType(f"noma_{kind}_{hashlib.sha256(source).hexdigest()[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    try:
        exec(compile(decoded(source), path, "exec", dont_inherit=True), module.__dict__)
    except (Exception, SystemExit) as error:
        problem = blame(error, module)
        if isinstance(error, ModuleNotFoundError) and (path.parent / f"{error.name}.py").exists():
            problem += f". A {kind} file cannot import files beside it: install them as a package"
        raise InputError(f"cannot load {path}{problem}") from None
    return module
