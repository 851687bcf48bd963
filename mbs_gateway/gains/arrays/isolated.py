"""Unpack a MATLAB, Octave, netCDF or HDF5 file in a process of its own.

Their libraries are compiled code, which a damaged file can crash, hang or make take all memory.
The child answers with a line of JSON, and then the array in NumPy's format.
"""

import importlib
import io
import json
import os
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from mbs_gateway.files.text import check_size
from mbs_gateway.gains.arrays.choice import unpack
from mbs_gateway.gains.arrays.variables import Unpacked
from mbs_gateway.gains.formats import format_of
from mbs_gateway.gains.settings import Axis
from noma_common.errors import InputError
from noma_common.limits import MAX_GAINS_BYTES
from noma_common.text import shown

_TIMEOUT_S = 120
_MEMORY_BYTES = 2**31


def unpack_isolated(path: Path, name: str | None, axes: Sequence[Axis] | None) -> Unpacked:
    """`unpack_here`, in a child process."""
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-W", "ignore", "-m", __name__],
            input=json.dumps([str(path), name, axes]).encode(),
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
            capture_output=True,
            timeout=_TIMEOUT_S,
        )
    except subprocess.TimeoutExpired:
        raise _damaged(path, f"no result after {_TIMEOUT_S} s") from None
    if child.returncode:
        last_words = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise _damaged(path, last_words or "the reader crashed")
    output = io.BytesIO(child.stdout)
    answer = json.loads(output.readline())
    if isinstance(answer, str):
        raise InputError(answer)
    return Unpacked(np.load(output, allow_pickle=False), *answer)


def unpack_here(path: Path, name: str | None, axes: Sequence[Axis] | None) -> Unpacked:
    """The array `name`, or the only one that could be meant."""
    kind = format_of(path)
    if kind in ("hdf5", "matlab_hdf5"):
        import h5py

        from mbs_gateway.gains.arrays import hdf5

        with h5py.File(path, "r", locking=False) as file:
            variables = list(hdf5.variables(file, is_matlab=kind != "hdf5"))
            unpacked = unpack(path, variables, name, axes)
    else:
        check_size(path, path.stat().st_size, MAX_GAINS_BYTES)
        reader = importlib.import_module(f"mbs_gateway.gains.arrays.{kind}")
        unpacked = unpack(path, list(reader.variables(path)), name, axes)
    return unpacked._replace(first_index=int(kind not in ("hdf5", "netcdf")))


def _damaged(path: Path, cause: str) -> InputError:
    return InputError(
        f"{path} cannot be read, and may be damaged or cut short ({shown(cause, 120)}). "
        "Save the gains again, in a file of their own."
    )


def _answer() -> None:
    with suppress(ImportError, ValueError, OSError):  # not every system has these limits
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (_TIMEOUT_S, _TIMEOUT_S))
        resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY_BYTES, _MEMORY_BYTES))
    path, name, axes = json.load(sys.stdin)
    try:
        array, *rest = unpack_here(Path(path), name, axes)
    except InputError as error:
        print(json.dumps(str(error)))
        return
    np.save(saved := io.BytesIO(), array, allow_pickle=False)
    sys.stdout.buffer.writelines([json.dumps(rest).encode(), b"\n", saved.getbuffer()])


if __name__ == "__main__":
    _answer()
