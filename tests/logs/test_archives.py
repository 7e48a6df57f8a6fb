"""Compressed files and archives give all their rows or an error, and never some of them."""

import bz2
import gzip
import io
import lzma
import random
import struct
import subprocess
import tarfile
import unicodedata
import zipfile
from unittest import mock

from harness import VARVE
from reading import ReadingTest


def zstd(data, *flags):
    return subprocess.run(["zstd", "-q", *flags], input=data, capture_output=True,
                          check=True).stdout


def lz4(data):
    """A frame with no checksum of its content, and one block that is stored as it is."""
    block = struct.pack("<I", len(data) | 1 << 31) + data if data else b""
    return b"\x04\x22\x4d\x18\x60\x40\x82" + block + bytes(4)


CODECS = {"gzip": gzip.compress, "zstd": zstd, "bzip2": bz2.compress, "xz": lzma.compress,
          "lz4": lz4}
ONE, TWO = b'{"n":1}\n', b'{"n":2}\n'
TABLE = b"n,s\n1,a\n2,b\n"
BOTH = [(1,), (2,)]
FILES = {"1.csv": b"n\n1\n", "2.csv": b"n\n2\n"}


class Pipe(io.BytesIO):
    """A zip that is written to it has each file's size after its data."""

    def seek(self, *place):
        raise OSError


def zipped(files, method=zipfile.ZIP_DEFLATED, sink=io.BytesIO, edit=lambda archive: None):
    packed = sink()
    with zipfile.ZipFile(packed, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
        edit(archive)
    return packed.getvalue()


def tarred(files, **options):
    """A text in place of a file's bytes makes it a hard link to that file."""
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w", **options) as archive:
        for name, content in files.items():
            entry = tarfile.TarInfo(name)
            if isinstance(content, str):
                entry.type, entry.linkname, content = tarfile.LNKTYPE, content, b""
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return packed.getvalue()


class ArchiveTest(ReadingTest):
    def assert_both(self, content, *options):
        self.assertEqual(self.read("n: int", content, *options), BOTH)

    def assert_refused(self, content, cause, *options):
        """Skipping bad rows must not hide it."""
        self.assertIn(cause, self.refusal("n: int", content, "--on-error", "skip", *options))
        self.assertEqual(self.stored(), [])


class Packings(ArchiveTest):
    def test_every_packing(self):
        halves = {"a/1.csv": b"n,s\n1,a\n", "a/2.gz": gzip.compress(b'{"s":"b","n":2}'),
                  "__MACOSX/._1.csv": b"\0\5"}
        for content in (bz2.compress(TABLE), lzma.compress(TABLE), zipped(halves), tarred(halves),
                        gzip.compress(tarred(halves)), lzma.compress(tarred(halves)),
                        bz2.compress(TABLE[:6]) + bz2.compress(TABLE[6:]),
                        zipped({"inner.tar": tarred(halves)})):
            self.assertEqual(self.read("n: int, s: text", content), [(1, "a"), (2, "b")])
            cut = content[:len(content) // 40 + 30]
            self.assertIn("data", self.refusal("n: int, s: text", cut))

    def test_members(self):
        archive = zipped({"README": "Read me.", "d/a.csv": TABLE})
        self.assertIn("data: README, line 1", self.refusal("n: int", archive))
        self.assertEqual(self.read("n: int", archive, "--member", "*.csv"), [(1,), (2,)])
        self.assertIn("fits --member", self.refusal("n: int", archive, "--member", "*.tsv"))

    def test_bombs(self):
        zeros = bz2.compress(bytes(40 << 20))
        nested = TABLE
        for _ in range(4):
            nested = zipped({"a": nested})
        for content, cause in [(zeros * 2, "10000 times"), (nested, "deeper"),
                               (zipped({"a": b"n\n" + b"1\n" * (50 << 20)}), "500 times")]:
            self.assertIn(cause, self.refusal("n: int", content))

    def test_a_workbook_is_named(self):
        for content in (zipped({"[Content_Types].xml": "<a/>"}), b"\xd0\xcf\x11\xe0"):
            self.assert_refused(content, "command of the Python package")


class Compression(ArchiveTest):
    def test_frames_may_be_empty_padded_and_of_any_codec(self):
        for name, pack in CODECS.items():
            with self.subTest(name):
                self.assert_both(pack(b"") + pack(ONE) + pack(b"") + pack(TWO))
                self.assert_both(pack(ONE) + bytes(511) + pack(TWO) + bytes(3))
                self.assert_both(pack(ONE) + gzip.compress(TWO[:3]) + lz4(TWO[3:]))

    def test_a_skippable_frame_may_come_before_lz4(self):
        self.assert_both(b"\x50\x2a\x4d\x18\1\0\0\0x" + lz4(ONE + TWO))

    def test_whatever_follows_a_frame_must_be_one(self):
        for name, pack in CODECS.items():
            later = pack(TWO)
            for rest in (later[:1], later[:12], later[:-1], b"X" + later[1:], TWO):
                with self.subTest(name, rest=rest):
                    self.assert_refused(pack(ONE) + rest, f"cannot decompress this {name} file")

    def test_frames_larger_than_any_buffer(self):
        draw = random.Random(1)
        numbers = [draw.randrange(10**12) for _ in range(5000)]
        text = "".join(f'{{"n":{n},"s":"{"x" * 60}"}}\n' for n in numbers).encode()
        packed = b"".join(pack(text[at:at + 65536]) for at, pack in
                          zip(range(0, len(text), 65536), [*CODECS.values()] * 2))
        for content in (packed, bz2.compress(text), lzma.compress(text)):
            self.assertEqual(sorted(n for n, in self.read("n: int", content)), sorted(numbers))

    def test_what_is_not_read_says_how_to_unpack_it(self):
        self.assert_refused(zstd(ONE, "--long=31"), "zstd -d --long=31")
        self.assert_refused(b"\x02\x21\x4c\x18\x05\0\0\0\x40n\n1\n", "lz4 -dc")

    def test_a_lone_file_has_a_limit_on_its_expansion(self):
        for name, limit in (("gzip", 500), ("zstd", 10000), ("bzip2", 10000)):
            with self.subTest(name):
                bomb = CODECS[name](ONE) + CODECS[name](bytes(8 << 20)) * 6
                self.assert_refused(bomb, f"limit of {limit} times")

    def test_a_repetitive_log_is_within_it(self):
        line = b"2025-02-03 10:%02d:%02d " + b"accept4() failed (24: Too many open files) " * 20
        flood = b"".join((line % divmod(second, 60) + b"\n") * 100 for second in range(400))
        self.assertGreater(len(flood), 32 << 20)
        for content in (gzip.compress(flood), zstd(flood), lzma.compress(flood, preset=0)):
            self.assertEqual(self.read("s: int", content, "--pattern", r"^.{14}(?P<s>\d\d)"),
                             [(minute,) for minute in range(7)])


class Tar(ArchiveTest):
    def test_it_must_end_with_its_end_and_nowhere_else(self):
        whole = tarred(FILES, format=tarfile.USTAR_FORMAT)
        first, second = (tarred({name: content}) for name, content in FILES.items())
        self.assert_both(whole[:2048 + 512])
        for content, cause in [
            (first + second, "tars were joined"),
            (gzip.compress(first) + gzip.compress(second), "tars were joined"),
            (whole[:1024] + bytes(512) + whole[1536:], "goes on after its end"),
            (whole + bytes(100_000) + b"x", "goes on after its end"),
            (whole[:1024], "cut short"), (gzip.compress(whole[:1024]), "cut short"),
            (whole[:1100], "tar file"), (whole[:1538], "tar file"),
            (gzip.compress(whole)[:-2], "cut short"),
            (zipped({"inner.tar": whole[:1024]}), "inner.tar: cannot unpack"),
        ]:
            with self.subTest(cause, size=len(content)):
                self.assert_refused(content, cause)
        self.assert_refused(whole[:1024], "cut short", "--member", "1.csv")

    def test_a_hard_link_needs_its_file(self):
        linked = tarred({"1.csv": FILES["1.csv"], "2.txt": FILES["2.csv"], "2.csv": "2.txt"})
        self.assert_both(linked)
        self.assert_refused(linked, 'link to "2.txt"', "--member", "*.csv")


class Zip(ArchiveTest):
    def test_every_way_to_write_one(self):
        for method in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2,
                       zipfile.ZIP_LZMA):
            for sink in (io.BytesIO, Pipe):
                with self.subTest(method=method, sink=sink):
                    self.assert_both(zipped(FILES, method, sink))
        with mock.patch("zipfile.ZIP64_LIMIT", 1):
            self.assert_both(zipped(FILES))
            self.assert_both(zipped(FILES, sink=Pipe))
        self.assert_both(zipped(FILES, edit=lambda archive: setattr(archive, "comment", b"May")))
        self.assert_both(zipped(FILES, edit=lambda archive: archive.filelist.reverse()))
        self.assert_both(zipped(FILES) + bytes(512))

    def test_a_member_with_data_is_never_passed_over_for_its_mode(self):
        for mode in (0o020644, 0o040755):
            content = zipped(
                FILES, edit=lambda it: setattr(it.filelist[0], "external_attr", mode << 16))
            self.assert_refused(content, "is not marked as a file")

    def test_one_that_is_no_file_of_its_own(self):
        self.assert_both(gzip.compress(zipped(FILES)))
        self.assert_both(tarred({"a.zip": zipped({"b.zip": zipped(FILES)})}))
        self.recreate("input l(n: int).")
        subprocess.run([VARVE, "load", "db", "l=-", "--quiet"], input=zipped(FILES),
                       cwd=self.folder, check=True)
        self.assertEqual(self.stored(), BOTH)

    def test_it_must_agree_with_its_directory(self):
        whole = zipped(FILES)
        second = whole.index(b"PK\3\4", 1)
        first_only, second_only = (zipped({name: content}) for name, content in FILES.items())
        with mock.patch("zipfile.ZIP64_LIMIT", 1):
            large = zipped(FILES)
        for name, content in {
            "damaged header": whole[:second] + b"Q" + whole[second + 1:],
            "last unlisted": zipped(FILES, edit=lambda archive: archive.filelist.pop()),
            "first unlisted": zipped(FILES, edit=lambda archive: archive.filelist.pop(0)),
            "listed twice": zipped(FILES, edit=lambda it: it.filelist.append(it.filelist[0])),
            "renamed": whole.replace(b"2.csv", b"2.txt", 1),
            "joined": first_only + second_only,
            "joined zip64": large + large,
            "cut at a file": whole[:second],
            "cut in the directory": whole[:-30],
            "followed by rows": whole + b"n\n3\n",
            "changed data": zipped(FILES, zipfile.ZIP_STORED).replace(b"n\n2\n", b"n\n3\n"),
        }.items():
            with self.subTest(name):
                self.assert_refused(content, "cannot unpack this zip file", "--member", "*.csv")

    def test_a_file_that_is_left_out_may_be_encrypted(self):
        packed = bytearray(zipped({"notes.txt": b"private" * 9, **FILES}, zipfile.ZIP_STORED))
        packed[6] |= 1
        packed[packed.index(b"PK\1\2") + 8] |= 1
        self.assert_both(bytes(packed), "--member", "*.csv")
        self.assert_refused(bytes(packed), "Passphrase")


class Names(ArchiveTest):
    def test_accents(self):
        for form in ("NFC", "NFD"):
            march = unicodedata.normalize(form, "märz.csv")
            files = {"café/januar.csv": FILES["1.csv"], march: FILES["2.csv"],
                     f"__MACOSX/._{march}": b"\0\5\x16\7"}
            for content in (zipped({"café/": b"", **files}), tarred(files),
                            tarred(files, format=tarfile.GNU_FORMAT)):
                with self.subTest(form, start=content[:4]):
                    self.assert_both(content)
                    self.assert_both(content, "--member", "*.csv")
                    for wildcard in ("märz.*", "m?rz.csv"):
                        self.assertEqual(self.read("n: int", content, "--member", wildcard), [(2,)])

    def test_a_name_in_a_code_page(self):
        files = {"januar.csv": FILES["1.csv"], "märz.csv": FILES["2.csv"]}
        self.assert_both(tarred(files, format=tarfile.GNU_FORMAT, encoding="latin1"),
                         "--member", "*.csv")
        old = zipped(FILES).replace(b"2.csv", b"\x84.csv")
        self.assert_both(old, "--member", "*.csv")
