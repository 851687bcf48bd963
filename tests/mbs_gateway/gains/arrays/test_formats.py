"""MATLAB, HDF5 and NumPy files, and complex numbers in text."""

import io
import math
import pickle
import subprocess
import sys
import zlib
from pathlib import Path
from zipfile import ZipFile

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from benchmarks.fuzz_readers import hdf5, mat5, mat73, npz
from mbs_gateway.gains import files
from mbs_gateway.gains.arrays.array import read_given
from mbs_gateway.gains.settings import GainsSettings
from noma_common.errors import InputError
from tests.support import GRENOBLE

MUNICH = GRENOBLE.with_name("munich.npy")
SAVED_BY_MATLAB = Path(scipy.io.matlab.__file__).parent / "tests" / "data"
AXES = ("time", "ap", "channel")
# Four snapshots of two APs on three channels, so that no two axes can be confused.
DB = -40.0 - np.arange(24).reshape(4, 2, 3)
H = 10 ** (DB / 20) * np.exp(1j * np.arange(24).reshape(4, 2, 3))
WRITERS = [mat5, mat73, hdf5, npz]


def npy(array):
    np.save(saved := io.BytesIO(), array)
    return saved.getvalue()


def csv(array, **options):
    np.savetxt(saved := io.BytesIO(), array, **options)
    return saved.getvalue()


def cell(*elements, shape=(1, -1)):
    array = np.empty(len(elements), object)
    for index, element in enumerate(elements):
        array[index] = element
    return array.reshape(shape)


@pytest.mark.skipif(not MUNICH.exists(), reason="needs ../shared/data/munich.npy")
def test_munich_gives_the_same_gains_in_every_format(read):
    h = np.load(MUNICH)
    expected = read(MUNICH.read_bytes(), "amplitude").gain_db
    for write in (mat5, mat73, npz):
        np.testing.assert_array_equal(read(write(H=h), "amplitude").gain_db, expected)
    from_matlab = "\n".join(",".join(f"{z.real:.9g}{z.imag:+.9g}i" for z in row) for row in h)
    for text in (csv(h, delimiter=","), from_matlab):
        # The file is in single precision, and text is read in double.
        np.testing.assert_allclose(read(text, "amplitude").gain_db, expected, rtol=0, atol=2e-6)


@pytest.mark.parametrize("write", WRITERS)
def test_the_one_matrix_is_found_among_scalars_and_vectors(quick, write):
    gains = quick(write(fc=3.5e9, H=H[0], f=[1.5, 2.5, 3.5]))
    np.testing.assert_allclose(gains.gain_db, DB[0])


@pytest.mark.parametrize("write", WRITERS)
def test_axes_are_in_the_order_that_their_program_shows(quick, write):
    saved = write(H=H.transpose(1, 2, 0)[None, :, None])
    gains = quick(saved, axes=("ap", "channel", "time"), replay_slots=9, channels=("ch3", "ch1"))
    np.testing.assert_allclose(gains.snapshots_db, DB[:, :, [2, 0]])
    np.testing.assert_array_equal(gains.gain_db, gains.snapshots_db[0])


@pytest.mark.parametrize("write", WRITERS)
def test_an_ambiguous_file_lists_its_variables(quick, write):
    saved = write(H_down=H[1], H_up=H[0], snr=[1, 2])
    with pytest.raises(InputError, match=r"gains\.variable.*H_down \(2×3\), H_up \(2×3\), snr \("):
        quick(saved)
    with pytest.raises(InputError, match=r"no array 'H'.*H_down \(2×3\)"):
        quick(saved, variable="H")
    np.testing.assert_allclose(quick(saved, variable="H_up").gain_db, DB[0])


@pytest.mark.parametrize("write", [mat5, mat73])
def test_structs_and_cells_are_named_as_in_matlab(quick, write):
    site = {"H": H[0], "aps": cell("Café", "hall"), "channels": [11, 15, 20], "note": "dry"}
    gains = quick(write(results={"site": site}))
    assert (gains.aps, gains.channels) == (("Café", "hall"), ("11", "15", "20"))

    users = cell(*({"channel": row, "distance": 5.0} for row in H[0]))
    saved = write(data=cell({"user": users}), H=cell(*H), each=cell(*H[1].flat, shape=(2, 3)))
    for variable, expected in [("data{1}.user{:}.channel", 0), ("each", 1), ("H{3}", 2)]:
        np.testing.assert_allclose(quick(saved, variable=variable).gain_db, DB[expected])
    replay = quick(saved, variable="H", axes=AXES, replay_slots=1)
    np.testing.assert_allclose(replay.snapshots_db, DB)
    with pytest.raises(InputError, match=r"H\{:\} \(4×2×3\)"):
        quick(saved)


def test_a_struct_array_gives_an_axis(quick):
    users = np.array([(row,) for row in H[0]], [("h", object)])
    np.testing.assert_allclose(quick(mat5(users=users)).gain_db, DB[0])
    with h5py.File(saved := io.BytesIO(), "w") as file:
        links = [file.create_dataset(f"#refs#/{k}", data=H[0, k, :, None]).ref for k in (0, 1)]
        file.create_dataset("users/h", data=np.array(links, h5py.ref_dtype)[:, None])
        file["users"].attrs["MATLAB_class"] = np.bytes_("struct")
    np.testing.assert_allclose(quick(saved.getvalue(), variable="users(:).h").gain_db, DB[0])


@pytest.mark.skipif(not SAVED_BY_MATLAB.exists(), reason="needs SciPy's test files")
@pytest.mark.parametrize(
    ("name", "keys", "powers"),
    [
        ("testhdf5_7.4_GLNX86", {}, [np.arange(9) * np.pi / 4]),
        ("testdouble_4.2c_SOL2", {}, [np.arange(9) * np.pi / 4]),
        (
            "test3dmatrix_6.1_SOL2",
            {"axes": ("ap", "channel", "time")},
            [[10, 12, 14], [11, 13, 15]],
        ),
        ("teststructnest_7.4_GLNX86", {"variable": "teststructnest.one"}, [[1]]),
    ],
)
def test_files_that_matlab_itself_saved(quick, name, keys, powers):
    settings = GainsSettings(unit="power", **keys)
    gains, _ = files.read_gains(SAVED_BY_MATLAB / f"{name}.mat", settings)
    np.testing.assert_allclose(10 ** (gains.gain_db / 10), powers)


def test_a_sparse_matrix_has_unusable_links(quick):
    saved = mat5(G=scipy.sparse.csc_array([[1e-6, 0], [0, 1e-7]]))
    np.testing.assert_allclose(quick(saved, "power").gain_db, [[-60, -math.inf], [-math.inf, -70]])


def test_hdf5_groups_loops_and_packed_numbers(quick):
    with h5py.File(saved := io.BytesIO(), "w") as file:
        file["day/loss"] = np.array([[600, 705], [-1, 800]], "i2")
        file["day/loss"].attrs.update({"scale_factor": 0.1, "_FillValue": -1})
        file["day/aps"] = ["Café", "hall"]
        file["day/again"] = file["day"]
        file["elsewhere"] = h5py.ExternalLink("other.h5", "/")
    for variable in (None, "/day/loss"):
        gains = quick(saved.getvalue(), "path_loss_db", variable=variable)
        assert gains.aps == ("Café", "hall")
        np.testing.assert_allclose(gains.gain_db, [[-60, -70.5], [-math.inf, -80]])


@pytest.mark.parametrize("shape", [(3, 2, 2), (1, 2, 2), (3, 1, 2), (1, 1, 1)])
def test_a_run_folders_replay_comes_back_bit_for_bit(read, shape):
    gain_db = np.resize([0, -80.123456789, -math.inf, -200, -81, 1, -82], shape)
    aps, channels = ["'=x", "#1"][: shape[1]], ["A", "a"][: shape[2]]
    saved = npz(gain_db=gain_db, aps=aps, channels=channels)
    gains = read(saved, variable="gain_db", axes=AXES, replay_slots=1)
    assert (list(gains.aps), list(gains.channels)) == (aps, channels)
    assert gains.snapshots_db.tobytes() == gain_db.tobytes()


@pytest.mark.parametrize(
    "text",
    [
        csv(H[0], delimiter=","),
        csv(H[0]),
        "\n".join(",".join(map(str, row)) for row in H[0].tolist()),
        "\n".join("  ".join(f"{abs(z.real)} - {abs(z.imag)}i" for z in row) for row in H[0]),
        "\n".join(";".join(f"{z.real}+{z.imag}i".replace(".", ",") for z in row) for row in H[0]),
    ],
    ids=["savetxt", "savetxt, spaces", "Python", "MATLAB's display", "decimal commas"],
)
def test_complex_numbers_in_text(read, text):
    np.testing.assert_allclose(read(text, "amplitude").gain_db, DB[0])


def test_a_complex_number_is_never_a_label_and_a_room_is_never_complex(read):
    assert read("3+4i,6+8i\n0.1+0i,0j\n1e-3j,0.5\n", "amplitude").gain_db.shape == (3, 2)
    assert read("2j,0.1,0.2\n3-4J,0.3,0.4\n", "amplitude").aps == ("2j", "3-4J")


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (npy(H), {}, r"shape \(4, 2, 3\).*gains\.axes = \[\"time\", \"ap\", \"channel\"\]"),
        (npy(H[0]), {"axes": AXES}, "gains.axes has 3 names"),
        (npy(H), {"axes": ("ap", "ap", "time")}, "an axis twice"),
        (npy([H, H]), {"axes": AXES}, "pick one antenna"),
        (npy(H[0]), {"unit": "power"}, 'need gains.unit = "amplitude"'),
        ("1+2i,3+4i", {"unit": "db"}, 'need gains.unit = "amplitude"'),
        (npy(H[0]), {"variable": "H"}, "gains.variable does not apply"),
        (npy(H[0]), {"where": {"a": 1}}, "gains.where does not apply"),
        ("1,2", {"axes": AXES}, "gains.axes does not apply"),
        (npz(H=H[0], aps=["a", "b", "c"]), {}, "gives 2 aps, but the variable aps has 3 names"),
        (npz(H=H[0], aps=["a", "a"]), {}, "lists 'a' twice"),
        (npz(a=H[0], tau=H[0].real), {}, "Path coefficients with delays"),
        (npz(a=H[0], tau=H[0].real), {"variable": "a"}, "Path coefficients with delays"),
        (npz(H=H[0])[:-30], {}, "damaged or cut short"),
        (mat5(note="dry"), {}, r"no array of numbers.*note \(text\)"),
        (mat5(G=[[1, 2], [-3, 4]]), {}, r"variable G, element \(2, 1\): a linear amplitude"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_array_that_cannot_be_used_says_why(quick, content, keys, message):
    with pytest.raises(InputError, match=message):
        quick(content, **keys)


def test_nothing_is_unpickled(quick, tmp_path):
    class Trap:
        def __reduce__(self):
            return Path.touch, (tmp_path / "sprung",)

    trap = np.array([[Trap(), Trap()]])
    for content in (pickle.dumps(Trap()), npz(H=trap), npy(trap)):
        with pytest.raises(InputError, match=r"never loaded|plain numbers"):
            quick(content)
    assert quick(npz(H=H[0], settings=trap)).gain_db.shape == (2, 3)
    assert not (tmp_path / "sprung").exists()


def test_sizes_are_checked_before_anything_is_unpacked(quick):
    shape = (10**6, 1000, 1000)
    with h5py.File(unwritten := io.BytesIO(), "w") as file:
        file.create_dataset("H", shape, "f8", chunks=(1, 10, 10))
    with ZipFile(header_only := io.BytesIO(), "w") as archive, archive.open("H.npy", "w") as member:
        header = {"descr": "<f8", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(member, header)
    for saved in (unwritten, header_only):
        with pytest.raises(InputError, match="over the limit"):
            quick(saved.getvalue(), axes=AXES)


@pytest.mark.parametrize("variable", [H[0], {"H": H[0]}], ids=["array", "struct"])
def test_a_mat_file_is_measured_unpacked(quick, monkeypatch, variable):
    monkeypatch.setattr("mbs_gateway.gains.arrays.matlab.MAX_GAINS_BYTES", 2**20)
    plain = mat5(packed=False, H=variable)
    packed = zlib.compress(plain[128:] + bytes(2**21))
    with pytest.raises(InputError, match="over the limit"):
        quick(plain[:128] + np.array([15, len(packed)], "u4").tobytes() + packed)


def test_a_file_that_crashes_its_library_is_refused(read):
    sound = mat5(packed=False, H=DB[0])
    with pytest.raises(InputError, match="may be damaged"):
        read(sound.replace(b"H\0\0\0\x09", b"H\0\0\0\x0e"))  # SciPy has no type 14
    with pytest.raises(InputError, match=r"Set gains\.variable"):
        read(hdf5(G=DB[0], H=DB[1]))


def test_the_libraries_are_imported_only_when_needed():
    code = "import sys, mbs_gateway.gains.files; print({'h5py', 'scipy.io'} & set(sys.modules))"
    root = Path(files.__file__).parents[2]
    start = f"import sys; sys.path[:0] = {[str(root), str(root / 'common')]!r}; "
    assert subprocess.check_output([sys.executable, "-c", start + code], text=True) == "set()\n"


def test_an_array_in_memory_is_checked_and_copied():
    still = read_given(DB[0], GainsSettings())
    moving = read_given(DB, GainsSettings(replay_slots=10))
    assert (still.aps, still.snapshots_db) == (("ap1", "ap2"), None)
    assert np.array_equal(moving.snapshots_db, DB)
    assert not np.shares_memory(moving.snapshots_db, DB)
    for faulty in (H, DB[0, 0], [[-1], [-1, -2]], [[math.inf]], [[-999]], np.empty((0, 2))):
        with pytest.raises(InputError):
            read_given(faulty, GainsSettings())
