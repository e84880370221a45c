"""What the driver opens, what it leaves to others, and how it refuses."""

import os
import random
import re
import shutil
import zipfile
from pathlib import Path

from layers import LayerTest, gdal, messages, read
from plugin import LEAK_CHECKED
from tools import DATA, main


def layer_names(path):
    dataset = gdal.OpenEx(str(path))
    return [dataset.GetLayer(i).GetName() for i in range(dataset.GetLayerCount())]


class Opening(LayerTest):
    @classmethod
    def setUpClass(cls):
        cls.index = cls.build_index(DATA / "counties.fgb")

    def test_the_options_are_those_of_the_tool(self):
        declared = gdal.GetDriverByName("OGRSIM").GetMetadataItem("DMD_OPENOPTIONLIST")
        text = self.tool("ogrsim-search", "--help").stdout
        options = re.findall(r"^  -(\w+)", text[text.index("Queries:") : text.index("Output:")], re.M)
        self.assertIn("min_similarity", options)
        for option in options:
            self.assertIn(f'name="{option.upper()}"', declared)
        self.assertIn("<Value>aligned</Value>", declared)

    def test_connection_strings(self):
        shutil.copy(self.index, "what?.ogrsim")
        self.assertEqual(layer_names(self.index), ["features", "matches"])
        self.assertEqual(layer_names(f"OGRSIM:{self.index}"), ["matches", "features"])
        for text, options in (
            (f"OGRSIM:{self.index}?fid=12&k=5", {"fid": 12, "k": 5}),
            ('ogrsim:"what?.ogrsim"?FID=1%2c2&&Min-Similarity=.9&unmatched&',
             {"fid": "1,2", "min_similarity": 0.9, "unmatched": "YES"}),
            (f"OGRSIM:{self.index}?like=name LIKE '%ac%' OR name = 'A&B'&k=1",
             {"like": "name LIKE '%ac%'", "k": 1}),
            (f"OGRSIM:{self.index}?like=name%20%3D%20%27Polk%27", {"like": "name = 'Polk'"}),
        ):  # fmt: skip
            with self.subTest(text):
                expected = read(self.open(self.index, "matches", **options))
                self.assertTrue(expected)
                self.assertEqual(read(self.open(text, 0)), expected)
        self.assertEqual(len(read(self.open(f"OGRSIM:{self.index}?fid=1&k=5", 0, k=2))), 2)

    def test_wrong_options_are_errors(self):
        for options, cause in (
            ("k=many", "whole number"),
            ("k", "needs a value"),
            ("min_similarty=1", "did you mean min_similarity"),
            ("geom=lnk", "did you mean link"),
            ("overwrite", "does not apply"),
            ("metric=frechet", "built with -metric jaccard"),
            ("fid=9999", "9999"),
            ("fid=1&wkt=POINT(0 0)", "wkt"),
            ("where=nothing = 1", "nothing"),
            ("select=nothing", "nothing"),
            ("query=absent.gpkg", "absent.gpkg"),
            ("=1", "no name"),
            ("like=%00", "%00"),
        ):
            with self.subTest(options), self.assertRaisesRegex(RuntimeError, cause):
                gdal.OpenEx(f"OGRSIM:{self.index}?{options}")
        for text, cause in (("", "no index"), ('"a', "closing quote"), ("absent", "absent")):
            with self.subTest(text), self.assertRaisesRegex(RuntimeError, cause):
                gdal.OpenEx(f"OGRSIM:{text}")

    def test_warnings_reach_the_host(self):
        with messages() as texts:
            self.open(self.index, "matches", gemo="link", query=DATA / "states.fgb")
        self.assertRegex("\n".join(texts), "(?s)open option GEMO.*repaired")

    def test_update_mode_is_refused_in_silence(self):
        with messages() as texts, self.assertRaisesRegex(RuntimeError, "not recognized"):
            gdal.OpenEx(str(self.index), gdal.OF_VECTOR | gdal.OF_UPDATE)
        self.assertNotIn("OGRSIM", "".join(texts))

    def test_virtual_paths(self):
        with zipfile.ZipFile("a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            archive.write(self.index, "a.ogrsim")
        gdal.FileFromMemBuffer("/vsimem/no_extension", self.index.read_bytes())
        self.addCleanup(gdal.Unlink, "/vsimem/no_extension")
        expected = read(self.open(self.index, "matches", fid=3))
        for path in ("/vsizip/a.zip/a.ogrsim", "/vsimem/no_extension"):
            self.assertEqual(read(self.open(path, "matches", fid=3)), expected)

    def test_a_folder_of_shards(self):
        os.mkdir("shards")
        for share in (1, 2):
            self.tool("ogrsim-index", "-shard", f"{share}/2", DATA / "counties.fgb", f"shards/{share}.ogrsim")
        features = self.open("shards", "features")
        self.assertEqual(sorted(read(features)), read(self.open(self.index, "features")))
        features.SetAttributeFilter("FID IN (4, 5, 300)")
        self.assertEqual(sorted(row.GetFID() for row in features), [4, 5, 300])

        def pairs(path):
            layer = self.open(path, "matches", k=3)
            layer.SetAttributeFilter("query_fid IN (4, 5, 300)")
            return sorted((row["query_fid"], row["match_fid"], row["similarity"]) for row in layer)

        self.assertEqual(pairs("shards"), pairs(self.index))
        self.assertEqual(len(pairs("shards")), 9)

        gdal.VectorTranslate("shards/states.shp", str(DATA / "states.fgb"))
        self.assertEqual(layer_names("shards"), ["states"])
        self.assertEqual(layer_names("OGRSIM:shards"), ["matches", "features"])

    def test_other_files_are_left_to_other_drivers(self):
        os.mkdir("empty")
        Path("text.ogrsim").write_text("This is no index.")
        for path in ("empty", "text.ogrsim", "absent.ogrsim", DATA / "states.fgb", DATA):
            self.assertIsNone(gdal.IdentifyDriverEx(str(path), allowed_drivers=["OGRSIM"]), path)

    def test_damage_gives_an_error_or_the_right_rows(self):
        def rows(path):
            return [read(self.open(path, name, fid="1,200", k=2)) for name in ("matches", "features")]

        whole, chance, errors = self.index.read_bytes(), random.Random(8), 0
        expected = rows(self.index)
        for turn in range(24):
            data, at = bytearray(whole), chance.randrange(8, len(whole))
            data[at] ^= 1 << chance.randrange(8)
            Path(f"{turn}.ogrsim").write_bytes(data[:at] if turn % 6 == 0 else data)
            try:
                self.assertEqual(rows(f"{turn}.ogrsim"), expected)
            except RuntimeError as error:
                self.assertRegex(str(error), "damaged|truncated")
                errors += 1
        self.assertGreater(errors, 8)

    def test_gdals_tools(self):
        summary = self.tool("ogrinfo", "-so", "-al", self.index, env=LEAK_CHECKED)
        self.assertEqual(re.findall(r"Feature Count: (\S+)", summary.stdout), ["378", "-1"])
        self.assertEqual(summary.stderr, "")
        words = ["-f", "CSV", "/vsistdout/", self.index, "matches", "-oo", "K=5", "-where", "query_fid = 12"]
        lines = self.tool("ogr2ogr", *words, env=LEAK_CHECKED).stdout.splitlines()
        self.assertEqual([line.replace('"', "").split(",")[:3:2] for line in lines[1:]], [["12", rank] for rank in "12345"])
        self.fails("ERROR.*-k takes", "ogrinfo", self.index, "-oo", "K=-1", env=LEAK_CHECKED)


if __name__ == "__main__":
    main()
