"""Mutate scenarios and gains files, and require each to load soundly or be refused.

python benchmarks/fuzz_readers.py [--seconds 120] [--seed 0] [--only KIND ...]
"""

import argparse
import gzip
import io
import itertools
import logging
import os
import random
import re
import shutil
import tempfile
import traceback
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

import h5py
import numpy as np
from openpyxl import Workbook
from scipy.io import savemat

from mbs_gateway.scenario import save_scenario
from noma_common.errors import InputError
from noma_testbed.scenarios import TEMPLATE
from noma_testbed.scenarios.loading import load_scenario


class Sample(NamedTuple):
    content: bytes
    gains_keys: str | None
    """How a scenario describes this gains file. `None` if it is a scenario itself."""
    is_slow: bool = False
    """Whether each load starts a process."""


def _workbook() -> bytes:
    """The same bytes at any time of day, so that a seed repeats its cases."""
    book = Workbook()
    for row in [["AP", 11, 15], ["a", -70.5, None], ["b", -60, -65]]:
        book.active.append(row)
    book.save(dated := io.BytesIO())
    with ZipFile(dated) as source, ZipFile(undated := io.BytesIO(), "w") as target:
        for name in source.namelist():
            part = re.sub(rb"\d{4}-\d\d-\d\dT[\d:]+Z", b"2000-01-01T00:00:00Z", source.read(name))
            target.writestr(ZipInfo(name), part, ZIP_DEFLATED)
    return undated.getvalue()


def _array() -> bytes:
    np.save(saved := io.BytesIO(), [[-70.5, np.nan], [-60, -65]])
    return saved.getvalue()


def npz(**arrays: Any) -> bytes:
    with ZipFile(saved := io.BytesIO(), "w") as archive:
        for name, array in arrays.items():
            np.save(member := io.BytesIO(), array)
            archive.writestr(ZipInfo(f"{name}.npy"), member.getvalue())
    return saved.getvalue()


def mat5(*, packed: bool = True, **variables: Any) -> bytes:
    savemat(saved := io.BytesIO(), variables, do_compression=packed)
    return b"MATLAB 5.0 MAT-file".ljust(116) + saved.getvalue()[116:]


def hdf5(**arrays: Any) -> bytes:
    with h5py.File(saved := io.BytesIO(), "w") as file:
        file.update(arrays)
    return saved.getvalue()


def mat73(**variables: Any) -> bytes:
    """Laid out as by MATLAB's `save -v7.3`. Dictionaries are structs, and object arrays cells."""

    def write(group: h5py.Group, name: str, value: Any) -> Any:
        if isinstance(value, dict):
            node, matlab_class = group.create_group(name), "struct"
            for field, inner in value.items():
                write(node, field, inner)
        else:
            array, matlab_class = np.atleast_2d(value), "double"
            if isinstance(value, str):
                array, matlab_class = np.array([list(map(ord, value))], "u2"), "char"
            elif array.dtype.kind == "c":
                array = np.rec.fromarrays([array.real, array.imag], names="real,imag")
            elif array.dtype.hasobject:
                links = [write(hidden, str(next(serial)), each).ref for each in array.flat]
                array, matlab_class = np.array(links, h5py.ref_dtype).reshape(array.shape), "cell"
            node = group.create_dataset(name, data=array.T, compression="gzip")
        node.attrs["MATLAB_class"] = np.bytes_(matlab_class)
        return node

    with h5py.File(saved := io.BytesIO(), "w", userblock_size=512) as file:
        hidden, serial = file.create_group("#refs#"), itertools.count()
        for name, value in variables.items():
            write(file, name, value)
    return (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM").ljust(512, b"\0") + saved.getvalue()[
        512:
    ]


_H = np.arange(1, 13).reshape(3, 2, 2) * (1e-4 + 2e-5j)
_REPLAY = 'unit="amplitude"\naxes=["time","ap","channel"]\nreplay_slots=10'
_STRUCT = {"H": _H, "aps": np.array(["a", "b"], object), "fc": 3.5e9}
_TIMED = (
    b"t,gw,ap,channel,value\n2024-03-01 10:00:05,g1,a,1,-70\n1 Mar 2024 9:00,g1,b,2,-60\n"
    b"13/03/2024 1:00 PM,g1,a,1,127\n2024-03-01,g2,b,1,-50\n2024-03-01,g1,b,1,-65\n"
)
_TIMED_KEYS = 'unit="rssi_dbm"\ncolumns={time="t"}\nwhere={gw="g1"}\nmissing=[127]\nreplay_slots=5'
_TRACE = (
    b'{"txpower": 0, "channels": [11, 12]}\ndatetime,src,dst,channel,mean_rssi,pdr,tx_count\n'
    b"2018-01-11,2,1,11,-70.5,1.0,100\n2018-01-11,3.0,1,12,-60,0.5,100\n2018-01-11,,1,12,,0,100\n"
)
_SCENARIO = b"""seed = 3
network = { aps = 3, channels_per_ap = [1, 2, 1], max_per_channel = 3 }
gains = { aps = ["ap1", "ap3", "ap2"], reference = -20, drift_db = 3, drift_slots = 5000 }
feedback = { occupancy_error = 0.05, ack_loss = 0.01 }
run = { clock = "own" }
events = [{ slot = 1000, ap = "ap3", action = "off" }, { slot = 2000, ap = "ap3", action = "on" }]
radio = { sinr_levels_db = [20, 9, 3.5], sic = "sinr", margin_db = 2, sic_residual = 0.001 }
policy = { name = "paper", epsilon = 0.1, by_ap = { ap2 = "x.py:Y" } }
"""
_RADIO_KEYS = b"""gains = { fading = "rician", rician_k_db = 6, fading_slots = 500 }
radio = { sic = "bler", block_symbols = 200, coding_gap_db = 1.5, model = "x.py:Y" }
reward = { noise = "measured", error_db = 2 }
feedback = { delay_slots = 8, counts = false }
network = { aps = 5, channels = 2 }
policy = "selfish"
"""
_FILE_KEYS = f'network.channels_per_ap=1\n[gains]\nfile="timed.csv"\n{_TIMED_KEYS}'.encode()
_ARRAY_KEYS = f'[gains]\nfile="h.npz"\nvariable="H"\nmissing=[1,-1]\n{_REPLAY}'.encode()
_BESIDE = {"timed.csv": _TIMED, "h.npz": npz(H=_H, G=_H)}
SAMPLES = {
    "table": Sample(b"Site\nAP,11,15,20\na,-70.5,,-80\nb,-60,-65 dB,NA\nc,-1,-2,-3\n", 'unit="db"'),
    "bare": Sample(b"70,5;60;80\n65;71;90\n55;77;62\n", 'unit="path_loss_db"'),
    "spaces": Sample(b"   c1  c2\n1  0.5  1\n2  0.25  0\n", 'unit="amplitude"'),
    "told": Sample(b"x,1,2\n7,-70,-60\n", 'unit="rssi_dbm"\nheader=true\nrow_labels=true'),
    "long": Sample(b"ap,channel,value\na,1,-70\nb,2,-60\na,1,-65\n", 'unit="db"\ncolumns={}'),
    "k7": Sample(_TRACE, "receiver=1"),
    "k7.gz": Sample(gzip.compress(_TRACE, mtime=0), "receiver=1"),
    "xlsx": Sample(_workbook(), 'unit="db"'),
    "npy": Sample(_array(), 'unit="db"'),
    "complex": Sample(b"1e-4+2e-5i,(3e-4-1e-5j)\n0j,-1e-5 + 2e-4i\n", 'unit="amplitude"'),
    "timed": Sample(_TIMED, _TIMED_KEYS),
    "counted": Sample(b"t,gw,ap,channel,value\n2,g1,a,1,-70\n0.5,g1,b,2,-60\n", _TIMED_KEYS),
    "k7 replay": Sample(_TRACE, "receiver=1\nreplay_slots=5\nmissing=[0]"),
    "npz": Sample(npz(H=_H, aps=["a", "b"], channels=[11, 15]), _REPLAY),
    "mat": Sample(mat5(packed=False, site=_STRUCT), _REPLAY, is_slow=True),
    "packed mat": Sample(mat5(H=_H, fc=3.5e9), _REPLAY, is_slow=True),
    "mat 7.3": Sample(mat73(site=_STRUCT), _REPLAY, is_slow=True),
    "hdf5": Sample(hdf5(H=_H, aps=["a", "b"]), _REPLAY, is_slow=True),
    "file keys": Sample(_FILE_KEYS, None),
    "array keys": Sample(_ARRAY_KEYS, None),
    "template": Sample(TEMPLATE.read_bytes(), None),
    "scenario": Sample(_SCENARIO, None),
    "radio keys": Sample(_RADIO_KEYS, None),
}
TOKENS = [
    *(bytes([byte]) for byte in b",;\t |\n\r\"'#=[]{}.-\\0\0\xe9\xff"),
    *(word.encode() for word in ("", "NA", "inf", "nan", "1e999", "1e-320", "9" * 30, "true")),
    *(word.encode() for word in ("−", "\ufeff", "\u200b", "²", "dBm", "mean", "AP", "\\u0000")),
    *(word.encode() for word in ("0", "127", "j", "i", ":", "/", "T", "Z", "+01:00", "time")),
]


def write_case(folder: Path, sample: Sample, content: bytes) -> Path:
    """Make `folder` a scenario that holds `content` in the sample's place."""
    folder.mkdir(exist_ok=True)
    if sample.gains_keys is not None:
        (folder / "gains").write_bytes(content)
        content = f'network.channels_per_ap=1\n[gains]\nfile="gains"\n{sample.gains_keys}'.encode()
    else:
        for name, beside in _BESIDE.items():
            (folder / name).write_bytes(beside)
    (folder / "scenario.toml").write_bytes(content)
    return folder


def check(folder: Path) -> bool:
    """Whether the scenario loads. One that does must be sound, and load the same once saved."""
    try:
        scenario = load_scenario(folder)
    except InputError:
        return False
    assert ((scenario.mean_reward >= 0) & (scenario.mean_reward <= 1)).all()
    assert all(0 < power_w < np.inf for power_w in scenario.radio.received_power_w)
    save_scenario(scenario, folder / "saved")
    saved = load_scenario(folder / "saved")
    for part in ("aps", "channels", "radio", "fading", "feedback", "reward_error_db"):
        assert getattr(saved, part) == getattr(scenario, part)
    assert np.array_equal(saved.mean_reward, scenario.mean_reward)
    assert np.array_equal(saved.snapshots_db, scenario.snapshots_db)
    return True


def mutate(content: bytes, rng: random.Random) -> bytes:
    """Half the binary files keep their length, so that their offsets still lead somewhere."""
    keep_length = b"\0" in content and rng.random() < 0.5
    for _ in range(rng.choice([1, 1, 2, 3, 8, 20])):
        at, source = rng.randint(0, len(content)), rng.randint(0, len(content))
        piece = rng.choice([rng.choice(TOKENS)] * 3 + [rng.randbytes(1), content[source:][:20]])
        cut = len(piece) if keep_length else rng.choice([0, 1, len(piece), 4, 30])
        content = content[:at] + piece + content[at + cut :]
    return content


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=120, help="of CPU time")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", nargs="+", choices=SAMPLES, default=SAMPLES)
    options = parser.parse_args()
    logging.disable()
    rng = random.Random(options.seed)
    folder = Path(tempfile.mkdtemp(prefix="noma-fuzz-"))
    outcomes: Counter[str] = Counter()
    crashes: set[str] = set()
    samples = [SAMPLES[kind] for kind in options.only]
    while sum(os.times()[:4]) < options.seconds:
        (sample,) = rng.choices(samples, [1 if each.is_slow else 60 for each in samples])
        content = mutate(sample.content, rng)
        try:
            outcomes["loaded" if check(write_case(folder, sample, content)) else "refused"] += 1
        except Exception as error:
            outcomes["crashed"] += 1
            place = str(traceback.extract_tb(error.__traceback__)[-1])
            if place not in crashes:
                crashes.add(place)
                print(f"{content[:2000]!r}\n{traceback.format_exc(limit=-3)}")
    shutil.rmtree(folder)
    counts = ", ".join(f"{outcomes[kind]:,} {kind}" for kind in ("loaded", "refused", "crashed"))
    print(f"{outcomes.total():,} files: {counts}")
    return bool(crashes)


if __name__ == "__main__":
    raise SystemExit(main())
