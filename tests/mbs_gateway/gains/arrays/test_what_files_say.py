"""Files that name their variables and axes, or hold something that cannot be read."""

import io
import math
import struct

import h5py
import numpy as np
import pytest
from scipy.io import netcdf_file

from benchmarks.fuzz_readers import hdf5, mat5, mat73, npz
from noma_common.errors import InputError

DB = np.array([[-60.0, -70, -75], [-62, -71, -80]])
POSITIONS = np.array([[10.0, 20], [30, 45]])
RAGGED = np.array([DB[0], DB[1, :2]], object)


def octave(name, kind, body, **sizes):
    keys = "".join(f"# {key}: {size}\n" for key, size in sizes.items())
    return f"# name: {name}\n# type: {kind}\n{keys}{body}\n\n\n"


def test_octaves_text_holds_variables(quick, read):
    h = octave("H", "matrix", " -60 NA\n -62 -71", rows=2, columns=2)
    noise = octave("noise", "matrix", " -90 -91", rows=1, columns=2)
    saved = f"# Created by Octave 7.3.0\n{h}{noise}"
    assert read(saved.replace("\n", "\r\n")).gain_db.tolist() == [[-60, -math.inf], [-62, -71]]
    assert quick(saved, "db", variable="noise").gain_db.tolist() == [[-90, -91]]
    with pytest.raises(InputError, match=r"gains\.variable.*H \(2×2\), G \(2×2\)"):
        quick(h + h.replace("H", "G"), "db")

    site = [
        octave("site", "scalar struct", " 1 1\n# length: 3", ndims=2),
        octave("aps", "cell", "", rows=1, columns=2),
        *(octave("<cell-element>", "string", ap, elements=1, length=2) for ap in ("#1", "é")),
        octave("channels", "double_range", "# base, limit, increment\n11 15 4"),
        octave("h", "complex matrix", " 2 2 1\n (0,0.1)\n (1,0)\n (0.01,0)\n (0,1)", ndims=3),
    ]
    gains = quick("".join(site) + noise)
    assert (gains.aps, gains.channels) == (("#1", "é"), ("11", "15"))
    np.testing.assert_allclose(gains.gain_db, [[-20, -40], [0, 0]])


def test_octaves_hdf5_has_its_axes_in_reverse(quick):
    with h5py.File(saved := io.BytesIO(), "w") as file:
        file.update({"H/type": np.bytes_("matrix"), "H/value": DB.T})
        file["H"].attrs["OCTAVE_NEW_FORMAT"] = 1
    np.testing.assert_array_equal(quick(saved.getvalue(), "db", variable="H").gain_db, DB)


def labelled(values, dimensions, **coordinates):
    with h5py.File(saved := io.BytesIO(), "w") as file:
        file.update({"G": values, **coordinates})
        for dimension, name in zip(file["G"].dims, dimensions, strict=True):
            dimension.label = name
    return saved.getvalue()


def with_scales(values, dimensions, **coordinates):
    """As netCDF-4 lays a file out."""
    with h5py.File(saved := io.BytesIO(), "w") as file:
        file["day/G"] = values
        for dimension, name, size in zip(file["day/G"].dims, dimensions, values.shape, strict=True):
            file[name] = coordinates.get(name, np.zeros(size))
            bare = "This is a netCDF dimension but not a netCDF variable."
            file[name].make_scale(name if name in coordinates else bare)
            dimension.attach_scale(file[name])
    return saved.getvalue()


def classic(values, dimensions, **coordinates):
    with netcdf_file(saved := io.BytesIO(), "w") as file:
        for name, size in [*zip(dimensions, values.shape, strict=True), ("letters", 4)]:
            file.createDimension(name, size)
        file.createVariable("G", "d", dimensions)[:] = values
        for name, labels in coordinates.items():
            if isinstance(labels[0], str):
                letters = np.array(labels, "S4").view("S1").reshape(-1, 4)
                file.createVariable(name, "c", (name, "letters"))[:] = letters
            else:
                file.createVariable(name, "f", (name,))[:] = labels
        file.flush()
        return saved.getvalue()


@pytest.mark.parametrize("write", [labelled, with_scales, classic])
def test_named_dimensions_give_the_axes_and_the_labels(quick, write):
    saved = write(DB.T, ("channel", "ap"), ap=["hall", "lab"], channel=[2.412, 2.437, 5.0])
    for axes in (None, ("channel", "ap")):
        gains = quick(saved, "db", axes=axes)
        assert (gains.aps, gains.channels) == (("hall", "lab"), ("2.412", "2.437", "5"))
        np.testing.assert_array_equal(gains.gain_db, DB)
    with pytest.raises(InputError, match=r"dimensions \('channel', 'ap'\), but gains\.axes"):
        quick(saved, "db", axes=("ap", "channel"))

    for values, dimensions in [(DB.T, ("Frequency", "x")), (DB, ("x", "y"))]:
        np.testing.assert_array_equal(quick(write(values, dimensions), "db").gain_db, DB)
    moving = np.stack([DB.T, DB.T - 1], axis=1)[None]
    gains = quick(write(moving, ("rx", "freq", "time", "tx")), "db", replay_slots=1)
    assert (gains.aps, gains.snapshots_db.tolist()) == (
        ("ap1", "ap2"),
        [DB.tolist(), (DB - 1).tolist()],
    )
    with pytest.raises(InputError, match=r"'antenna'.*gains\.axes"):
        quick(write(moving[0], ("channel", "antenna", "ap")), "db")


def element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def matrix(matlab_class, *parts):
    return element(14, element(6, struct.pack("<II", matlab_class, 0)) + b"".join(parts))


def row(name, length):
    return element(5, struct.pack("<ii", 1, length)) + element(1, name.encode())


def text(name, letters, kind=17):
    """As MATLAB saves it: its length counts UTF-16's units."""
    data = letters.encode("utf-8" if kind == 16 else "utf-16-le")
    return matrix(4, row(name, len(letters.encode("utf-16-le")) // 2), element(kind, data))


def with_object(name, matlab_class, *, hdf=False, **variables):
    if not hdf:
        names = (element(1, each.encode()) for each in (name, "MCOS", matlab_class))
        return mat5(**variables) + matrix(17, *names, matrix(13, row("", 1), element(6, bytes(4))))
    with h5py.File(saved := io.BytesIO(mat73(**variables)), "a") as file:
        file[name] = np.zeros((1, 6), "u4")
        file[name].attrs.update(MATLAB_class=np.bytes_(matlab_class), MATLAB_object_decode=3)
    return saved.getvalue()


def linked(folder, way):
    (other := folder / "other.h5").write_bytes(hdf5(G=-DB))
    with h5py.File(saved := io.BytesIO(), "w") as file:
        file["pos"] = POSITIONS
        if way == "virtual":
            layout = h5py.VirtualLayout(DB.shape, "f8")
            layout[:] = h5py.VirtualSource(other, "G", DB.shape)
            file.create_virtual_dataset("site", layout)
        elif way == "soft":
            file.update(out=h5py.ExternalLink(other, "/"), site=h5py.SoftLink("/out/G"))
        else:
            file["site"] = h5py.ExternalLink(other, "G")
    return saved.getvalue()


UNREADABLE = {
    **{way: lambda folder, way=way: linked(folder, way) for way in ("external", "soft", "virtual")},
    "table": lambda _: with_object("site", "table", pos=POSITIONS),
    "table, 7.3": lambda _: with_object("site", "table", hdf=True, pos=POSITIONS),
    "compound": lambda _: hdf5(pos=POSITIONS, site=np.zeros(3, "i4,f8")),
    "pickled": lambda _: npz(pos=POSITIONS, site=RAGGED),
    "ragged": lambda _: mat5(pos=POSITIONS, site=RAGGED),
}


@pytest.mark.parametrize("make", UNREADABLE.values(), ids=UNREADABLE)
def test_positions_never_stand_in_for_gains_that_cannot_be_read(quick, tmp_path, make):
    saved = make(tmp_path)
    with pytest.raises(InputError, match=r"Set gains\.variable.* pos \(2×2\), .*site"):
        quick(saved, "path_loss_db")
    with pytest.raises(InputError, match="cannot read gains from site"):
        quick(saved, "path_loss_db", variable="site")


def test_a_name_can_say_which_variable_holds_the_gains(quick):
    np.testing.assert_array_equal(quick(with_object("log", "table", H=DB), "db").gain_db, DB)
    with pytest.raises(InputError, match=r"pos \(2×2\), loss \(2\)"):
        quick(npz(pos=POSITIONS, loss=[60, 70]), "path_loss_db")


@pytest.mark.parametrize(
    "content",
    [
        with_object("aps", "string", site=DB),
        with_object("aps", "string", hdf=True, site=DB),
        npz(site=DB, aps=np.array(["a", "b"], object)),
    ],
    ids=["string", "string, 7.3", "pickled"],
)
def test_labels_that_cannot_be_read_get_a_warning(read, caplog, content):
    assert read(content).aps == ("ap1", "ap2")
    assert "cannot read labels from aps" in caplog.text


@pytest.mark.parametrize("kind", [4, 16, 17])
def test_text_may_hold_an_emoji(quick, kind):
    names = matrix(1, row("aps", 2), text("", "Café 📡", kind), text("", "hall", kind))
    gains = quick(mat5(site=DB) + text("note", "dry 🌞", kind) + names, "db")
    assert (gains.aps, gains.gain_db.tolist()) == (("Café 📡", "hall"), DB.tolist())


@pytest.mark.parametrize("write", [mat5, mat73])
def test_a_ragged_cell_array_shows_its_sizes(quick, write):
    for variable in (None, "H", "H{:}"):
        with pytest.raises(InputError, match=r"H\{:\} \(its elements differ: 1×3, 1×2"):
            quick(write(H=RAGGED), "db", variable=variable)


def test_a_missing_compression_filter_is_named(quick):
    with h5py.File(saved := io.BytesIO(), "w") as file:
        options = {"chunks": DB.shape, "compression": 32015, "allow_unknown_filter": True}
        file.create_dataset("G", DB.shape, "f8", **options).id.write_direct_chunk((0, 0), b"zstd")
    with pytest.raises(InputError, match=r"filter 32015.*import h5py, hdf5plugin.*\['/G'\]"):
        quick(saved.getvalue(), "db")
