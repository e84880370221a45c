"""Whatever goes wrong, the old index or output stays whole, and nothing is left lying about."""

import os
import resource
import shutil
import signal
import subprocess
import time
import unittest
import zlib
from pathlib import Path

from osgeo import gdal
from tools import ToolTest, box, main, read_layer, write_layer

COUNT = 2000
TABLE = "n,wkt\n" + "".join(f'{i},"{box(0, 0, 1000 + i, 999)}"\n' for i in range(COUNT))
FORMATS = ("gpkg", "shp", "fgb", "geojson", "csv")


def snapshot():
    return {path: path.is_file() and zlib.crc32(path.read_bytes()) for path in Path().rglob("*")}


def limit_files(size):
    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


class FaultTest(ToolTest):
    def setUp(self):
        super().setUp()
        os.mkdir("tmp")
        self.addCleanup(os.environ.pop, "CPL_TMPDIR")
        os.environ["CPL_TMPDIR"] = os.path.abspath("tmp")
        Path("a.csv").write_text(TABLE)
        self.tool("ogrsim-index", "-a_srs", "EPSG:3395", "a.csv", "a.ogrsim")

    def start(self, *words, **more):
        def heed_interrupts():
            signal.signal(signal.SIGINT, signal.SIG_DFL)

        process = subprocess.Popen(words, stderr=subprocess.PIPE, preexec_fn=heed_interrupts, **more)
        self.addCleanup(process.__exit__, None, None, None)
        self.addCleanup(process.kill)
        return process

    def start_building(self, *words):
        """A build that has read more than a pipe holds, and waits for the rest."""
        process = self.start("ogrsim-index", *words, stdin=subprocess.PIPE)
        process.stdin.write(TABLE.encode() + b"\n" * 200_000)
        process.stdin.flush()
        return process

    def start_writing(self, output, *words):
        """A search for far more rows than it gets to write, once it has begun to."""
        process = self.start("ogrsim-search", "-self", "-k", "0", "-threads", "1", *words, "a.ogrsim", output)
        while not [*Path().glob(".ogrsim-*/*"), *Path().glob("*-journal")]:
            self.assertIsNone(process.poll())
            time.sleep(0.01)
        return process


class Interruptions(FaultTest):
    def test_a_build_that_is_stopped(self):
        before = snapshot()
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGKILL):
            process = self.start_building("-overwrite", "-", "a.ogrsim")
            process.send_signal(number)
            process.stdin.close()
            self.assertEqual(process.wait(), -number)
            if number == signal.SIGKILL:
                shutil.rmtree(*Path("tmp").iterdir())
            self.assertEqual(snapshot(), before)

    def test_a_write_that_is_stopped(self):
        for output in ("out.gpkg", "out.shp"):
            self.tool("ogrsim-search", "-fid", 1, "a.ogrsim", output)
            before = snapshot()
            process = self.start_writing(output, "-overwrite", "-stats", "stats.json")
            process.send_signal(signal.SIGINT)
            self.assertEqual(process.wait(), -signal.SIGINT)
            self.assertEqual(snapshot(), before)
            process = self.start_writing(output, "-append")
            process.kill()
            process.wait()
            gdal.OpenEx(output, gdal.OF_UPDATE)  # which lets SQLite play back its journal
            self.assertEqual(len(read_layer(output, 0)), 10)
            for litter in (*Path().glob(".ogrsim-*"), *Path().glob("*-journal")):
                shutil.rmtree(litter) if litter.is_dir() else litter.unlink()

    def test_a_closed_pipe(self):
        before = snapshot()
        for output in ([], ["-"], ["-f", "FlatGeobuf", "-"]):
            words = ("ogrsim-search", "-q", "-self", "-stats", "stats.json", "a.ogrsim", *output)
            process = self.start(*words, stdout=subprocess.PIPE)
            process.stdout.read(10)
            process.stdout.close()
            self.assertEqual((process.wait(), process.stderr.read()), (-signal.SIGPIPE, b""))
            self.assertEqual(snapshot(), before)


class FullDisks(FaultTest):
    def test_a_limit_on_the_size_of_files(self):
        commands = [["ogrsim-index", "-overwrite", "a.csv", "a.ogrsim"]]
        for end in FORMATS:
            self.tool("ogrsim-search", "-fid", 1, "a.ogrsim", f"out.{end}")
            commands.append(["ogrsim-search", "-self", "-overwrite", "a.ogrsim", f"out.{end}"])
        before = snapshot()
        for words in commands:
            self.fails("cannot write", *words, preexec_fn=limit_files(200_000))
            self.assertEqual(snapshot(), before)

    def test_a_full_device(self):
        for output in ([], ["-"]):
            with open("/dev/full", "w") as full:
                process = self.start("ogrsim-search", "-fid", "1", "a.ogrsim", *output, stdout=full)
            self.assertEqual(process.wait(), 1)
            self.assertIn(b"cannot write to stdout", process.stderr.read())

    def test_a_small_file_system(self):
        os.mkdir("disk")
        private = ("unshare", "--map-root-user", "--mount", "sh", "-ec")
        mount = "mount -t tmpfs -o size=256k none disk"
        if not shutil.which("unshare") or subprocess.run([*private, mount], capture_output=True).returncode:
            raise unittest.SkipTest("cannot mount a file system")
        script = f"""{mount}
            if ogrsim-index a.csv disk/a.ogrsim; then exit 1; fi
            for end in {" ".join(FORMATS)} xlsx; do
                ogrsim-search -q -fid 1 a.ogrsim disk/out.$end
                before=$(ls -A disk; cat disk/* | cksum)
                if ogrsim-search -self -overwrite a.ogrsim disk/out.$end; then exit 1; fi
                test "$before" = "$(ls -A disk; cat disk/* | cksum)"
                rm disk/*
            done"""
        self.assertEqual(self.tool(*private, script).stderr.count("cannot write"), len(FORMATS) + 2)


class Neighbours(FaultTest):
    def test_a_search_outlasts_a_rebuild(self):
        expected = self.tool("ogrsim-search", "-self", "a.ogrsim").stdout
        search = self.start("ogrsim-search", "-self", "a.ogrsim", stdout=subprocess.PIPE, text=True)
        header = search.stdout.readline()
        self.tool("ogrsim-index", "-overwrite", "-where", "n < 2", "a.csv", "a.ogrsim")
        self.assertEqual(header + search.stdout.read(), expected)
        self.assertEqual(len(self.rows("-self", "a.ogrsim")), 2)

    def test_two_builds_at_once(self):
        for words, statuses in ((["-overwrite"], [0, 0]), ([], [0, 1])):
            os.remove("a.ogrsim")
            builds = [self.start_building(*words, "-where", f"n < {n}", "-", "a.ogrsim") for n in (500, 900)]
            for build in builds:
                build.stdin.close()
            self.assertEqual(sorted(build.wait() for build in builds), statuses)
            self.assertRegex(self.tool("ogrsim-info", "-verify", "-json", "a.ogrsim").stdout, r'"features":\s*[59]00')
            self.assertEqual(sorted(map(str, snapshot())), ["a.csv", "a.ogrsim", "tmp"])


class Clashes(ToolTest):
    def test_an_input_is_never_written_over(self):
        shapes = [box(0, 0, 4, 3), box(0, 0, 5, 3)]
        write_layer("a.gpkg", shapes)
        write_layer("a.shp", shapes, driver="ESRI Shapefile")
        Path("a.csv").write_text("\n".join(["wkt", *shapes]))
        os.symlink("a.csv", "link.csv")
        before = snapshot()
        for words in (
            "-self -overwrite a.csv link.csv",
            "-self -append a.shp ./a.shp",
            "-self -overwrite -nln shapes a.gpkg a.gpkg",
            "-self -overwrite -nln shapes GPKG:a.gpkg:shapes a.gpkg",
            "-query a.csv -overwrite a.gpkg a.csv",
            "-query - -overwrite a.gpkg a.csv",
            "-self -stats a.dbf a.shp",
            "-query a.csv -sheet a.csv a.gpkg",
        ):
            with self.subTest(words), open("a.csv") as table:
                self.fails("is also an input", "ogrsim-search", *words.split(), stdin=table)
        self.fails("is a dataset", "ogrsim-search", "-self", "-stats", "a.gpkg", "a.csv")
        self.fails("two of", "ogrsim-search", "-self", "-stats", "x.json", "a.gpkg", "./x.json", status=2)
        self.assertEqual(snapshot(), before)
        self.tool("ogrsim-search", "-self", "-update", "a.gpkg", "a.gpkg")
        self.assertEqual([len(read_layer("a.gpkg", name)) for name in ("shapes", "matches")], [2, 2])


if __name__ == "__main__":
    main()
