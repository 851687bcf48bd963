"""Tables that are compressed, and files that are not tables."""

import bz2
import gzip
import io
import lzma
import tarfile
from zipfile import ZIP_DEFLATED, ZipFile

import pandas as pd
import pytest

from benchmarks.fuzz_readers import mat5
from noma_common.errors import InputError

TABLE = b"AP,c1,c2\nhall,-60,-70\nlab,-62,-71\n"
FRAME = pd.read_csv(io.BytesIO(TABLE))


def zipped(files):
    with ZipFile(saved := io.BytesIO(), "w", ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return saved.getvalue()


def tarred():
    with tarfile.open(fileobj=(saved := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("site.csv"))
    return saved.getvalue()


@pytest.mark.parametrize(
    "pack",
    [
        bz2.compress,
        lzma.compress,
        lambda table: zipped({"site/": "", "site/a.csv": table, "__MACOSX/site/._a.csv": "\0"}),
    ],
)
def test_a_compressed_table_is_read(read, pack):
    assert read(pack(TABLE)).gain_db.tolist() == [[-60, -70], [-62, -71]]
    with pytest.raises(InputError, match=r"damaged|cannot be read"):
        read(pack(TABLE)[:-30])


@pytest.mark.parametrize(
    "content",
    [
        FRAME.to_json(orient="records"),
        FRAME.to_json(orient="records", lines=True),
        FRAME.set_index("AP").to_json(),
        FRAME.set_index("AP").to_json(indent=2),
    ],
)
def test_json_is_named_with_a_line_that_converts_it(read, content, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="is JSON") as refusal:
        read(content)
    monkeypatch.chdir(tmp_path)
    exec(str(refusal.value).partition("in Python: ")[2])
    gains = read((tmp_path / "table.csv").read_bytes())
    assert (gains.aps, gains.gain_db.tolist()) == (("hall", "lab"), [[-60, -70], [-62, -71]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("[[-60, -70],\n [-62, -71]]".encode("utf-16"), "is JSON"),
        (b"PAR1\x15\x04\x15\0PAR1", r"is Parquet.*pandas\.read_parquet\('.*site'\)"),
        (b"ARROW1\0\0", "is Feather.*read_feather"),
        (b"Octave-1-L\0\1\0\0\0H", "Octave's binary format.*-v7"),
        (zipped({"a.csv": TABLE, "b.csv": TABLE}), "zip archive of 'a.csv', 'b.csv'"),
        (zipped({"mimetype": "", "content.xml": ""}), "OpenDocument"),
        (gzip.compress(mat5(H=[[1]])), "unpack it"),
        (tarred(), "an archive"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_another_format_is_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)
