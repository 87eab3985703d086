import bz2
import gzip
import io
import json
import lzma
import random
import zipfile

import pytest

from dragmodel.errors import FileError, InputError
from dragmodel.textio import Text, markup, read_text, unpacking

CONTENT = "Ørsted 1\nsecond line\n"


def zipped(**members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return stream.getvalue()


@pytest.mark.parametrize(
    "data",
    [
        *(
            CONTENT.encode(name)
            for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
        ),
        *(CONTENT.replace("\n", end).encode() for end in ("\r", "\r\n", "\r\r\n")),
        *(pack(CONTENT.encode()) for pack in (gzip.compress, bz2.compress, lzma.compress)),
        zipped(data=gzip.compress(CONTENT.encode()), LICENSE=b"terms"),
        CONTENT.encode() + b"\x1a",
    ],
    ids=lambda data: data[:4].hex(),
)
def test_any_encoding_line_end_or_packing_gives_the_same_lines(data):
    assert Text.from_bytes(data, "file").lines == ["Ørsted 1", "second line"]


def test_a_guessed_code_page_is_noted_and_an_option_settles_it():
    data = "Космос".encode("cp1251")
    assert "--encoding" in Text.from_bytes(data, "file").assumptions[0]
    assert Text.from_bytes(data, "file", "cp1251").text == "Космос"
    with pytest.raises(InputError, match="not a known encoding"):
        Text.from_bytes(data, "file", "klingon")


def test_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(CONTENT.encode()))))
    assert read_text("-").text == CONTENT


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (b" \n", "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (zipped(a=b"1", b=b"2"), r"2 data files \(a, b\)"),
        (zipped(mimetype=b"1"), "save it as CSV"),
        (zipped(a=b"1")[:-10], "cut short"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"1")))), "more than 3 times"),
    ],
    ids=range(6),
)
def test_what_is_not_text_is_refused(data, reason):
    with pytest.raises(FileError, match=reason):
        Text.from_bytes(data, "file")


def test_a_missing_file_or_a_folder_is_named(tmp_path):
    for path in (tmp_path / "no\x1b[2Jthing", tmp_path):
        with pytest.raises(FileError, match="cannot read") as caught:
            read_text(path)
        assert str(caught.value).isprintable()


def test_sizes_are_limited(tmp_path, monkeypatch):
    with (tmp_path / "large").open("wb") as stream:
        stream.truncate(unpacking.MAX_BYTES + 1)
    with pytest.raises(FileError, match="is more than 256 MiB"):
        read_text(tmp_path / "large")
    monkeypatch.setattr(unpacking, "MAX_BYTES", 2**20)
    for data in (gzip.compress(b"1" * 2**21), zipped(a=b"1" * 2**21)):
        with pytest.raises(FileError, match="unpacks to more than 1 MiB"):
            Text.from_bytes(data, "file")


@pytest.mark.parametrize(
    ("read", "content", "reason"),
    [
        (markup.xml_entries, '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "DOCTYPE"),
        (markup.xml_entries, "<a>" * 65 + "</a>" * 65, "more than 64 deep"),
        (markup.xml_entries, '<a b="' + "c" * 2**21 + '"/>', "longer than 1 MiB"),
        (markup.xml_entries, "\n<a>\n<b>1</b>", "line 3: .* cut short"),
        (markup.json_objects, "[" * 65 + "]" * 65, "more than 64 deep"),
        (markup.json_objects, "[" * 10**6, "more than 64 deep"),
    ],
    ids=range(6),
)
def test_markup_is_limited(read, content, reason):
    with pytest.raises(FileError, match=reason):
        list(read(Text("file", content)))


@pytest.mark.parametrize("seed", range(20))
def test_json_depth_limit_is_exact_whatever_the_strings_hold(seed):
    generator = random.Random(seed)
    document = []
    for _ in range(markup.MAX_DEPTH - 1):
        string = "".join(generator.choices('[]{}"\\\n\u00e9', k=generator.choice([3, 3000])))
        document = generator.choice([[string, document], {string: document}])
    assert markup.parse_json(Text("file", json.dumps(document))) == document
    with pytest.raises(FileError, match="line 3: the JSON is nested too deeply: more than 64 deep"):
        markup.parse_json(Text("file", f"[\n\n{json.dumps(document)}]"))


def test_json_integer_that_python_cannot_convert_is_a_file_error():
    with pytest.raises(FileError, match="too many digits"):
        markup.parse_json(Text("file", "1" * 5000))
