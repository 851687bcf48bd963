"""Unpack a MATLAB or HDF5 file in a process of its own.

Both libraries are compiled code, which a damaged file can crash, hang or make take all memory.
The child answers with a line of JSON, and then the array in NumPy's format.
"""

import io
import json
import os
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from mbs_gateway.gains.arrays.variables import Unpacked, unpack
from mbs_gateway.gains.settings import Axis
from noma_common.errors import InputError
from noma_common.text import shown

HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"
_TIMEOUT_S = 120
_MEMORY_BYTES = 2**31


def is_hdf5(head: bytes) -> bool:
    """The signature may follow a block of the user's, as it does in a MAT-file."""
    return any(head.startswith(HDF5_MAGIC, offset) for offset in (0, 512, 1024, 2048))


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
    with path.open("rb") as file:
        head = file.read(4096)
    if not is_hdf5(head):
        from mbs_gateway.gains.arrays import matlab

        return unpack(path, list(matlab.variables(path)), name, axes)._replace(first_index=1)
    import h5py

    from mbs_gateway.gains.arrays import hdf5

    is_matlab = head.startswith(b"MATLAB")
    with h5py.File(path, "r", locking=False) as file:
        unpacked = unpack(path, list(hdf5.variables(file, is_matlab=is_matlab)), name, axes)
    return unpacked._replace(first_index=int(is_matlab))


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
