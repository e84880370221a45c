"""ogrsim-index and ogrsim-info: what is read, what is skipped, and files that are no good index."""

import json
import os
from pathlib import Path

from osgeo import gdal
from tools import DATA, ToolTest, box, main, read_layer, write_layer

BOW_TIE = "POLYGON((0 0,4 4,4 0,0 4,0 0))"
PLOTS = [(box(10 * i, 0, 10 * i + i, 5), {"name": f"p{i}", "size": i}) for i in range(1, 6)]


class IndexTest(ToolTest):
    def build(self, *words, **more):
        """Builds i.ogrsim, and returns what ogrsim-info says of it, with the build's "stderr"."""
        done = self.tool("ogrsim-index", "-overwrite", *words, "i.ogrsim", **more)
        self.assertFalse(done.stdout)
        info = json.loads(self.tool("ogrsim-info", "-json", "i.ogrsim").stdout)
        return {**info, "stderr": done.stderr}

    def column(self, name):
        return sorted(row[name] for row in self.rows("-wkt", box(0, 0, 3, 3), "-k", 0, "i.ogrsim"))


class Reading(IndexTest):
    def setUp(self):
        super().setUp()
        write_layer("a.gpkg", PLOTS)

    def test_filters_keep_the_fids_of_the_source(self):
        self.build("-where", "size > 1", "-spat", 0, 0, 41, 1, "a.gpkg")
        self.assertEqual(self.column("match_fid"), ["2", "3", "4"])

    def test_select_may_drop_what_where_reads(self):
        info = self.build("-select", "name", "-where", "size = 2", "a.gpkg")
        self.assertEqual([field["name"] for field in info["fields"]], ["name"])
        self.assertEqual(self.column("name"), ["p2"])

    def test_sql_and_its_dialect(self):
        self.build("-sql", "SELECT geom, size * 2 AS twice FROM shapes WHERE size < 3", "a.gpkg")
        self.assertEqual(self.column("twice"), ["2", "4"])
        sql = "SELECT geometry, upper(name) AS loud FROM states WHERE fips = '19'"
        Path("q.sql").write_text(sql)
        self.build("-dialect", "SQLITE", "-sql", "@q.sql", DATA / "states.fgb")
        self.assertEqual(self.column("loud"), ["IOWA"])

    def test_driver_open_options_and_crs(self):
        Path("t.csv").write_text(f'id,outline\n7,"{box(0, 0, 500, 10)}"\n')
        words = ["-oo", "GEOM_POSSIBLE_NAMES=outline", "-a_srs", "EPSG:2263", "t.csv"]
        self.assertEqual(self.build("-if", "CSV", *words)["crs_code"], "EPSG:2263")
        self.fails("t.csv", "ogrsim-index", "-if", "GPKG", *words, "j.ogrsim")

    def test_the_only_layer_that_fits_is_taken(self):
        write_layer("b.gpkg", ["LINESTRING(0 0,9 9)"], layer="roads")
        self.tool("ogr2ogr", "-update", "-nlt", "POLYGON", "-nln", "plots", "b.gpkg", "a.gpkg")
        self.assertEqual(self.build("-metric", "jaccard", "b.gpkg")["layer"], "plots")
        self.tool("ogr2ogr", "-update", "-nlt", "POLYGON", "-nln", "yards", "b.gpkg", "a.gpkg")
        self.fails("plots.*yards", "ogrsim-index", "-metric", "jaccard", "b.gpkg", "j.ogrsim")
        self.assertEqual(self.build("-layer", "yards", "b.gpkg")["layer"], "yards")
        self.fails("yard.*yards", "ogrsim-index", "-layer", "yard", "b.gpkg", "j.ogrsim")

    def test_on_a_source_the_filters_of_a_search_choose_matches_only(self):
        filters = ["-where", "size > 3", "-spat", 45, 0, 60, 9, "-select", "name"]
        rows = self.rows("-fid", 1, *filters, "a.gpkg")
        self.assertEqual([(row["query_name"], row["name"]) for row in rows], [("p1", "p5")])

    def test_a_pipe_of_several_megabytes_is_read_whole_with_its_fids(self):
        corners = [[0, 0], [0.001, 0], [0, 0.001], [0, 0]]
        feature = {"type": "Feature", "properties": {"text": "x" * 1000},
                   "geometry": {"type": "Polygon", "coordinates": [corners]}}
        lines = "".join(json.dumps({**feature, "id": 7 * i}) + "\n" for i in range(3000))
        self.assertEqual(self.build("-", input=lines)["features"], 3000)
        self.assertEqual(self.rows("-fid", 20993, "-k", 1, "i.ogrsim")[0]["match_fid"], "0")

    def test_each_part_may_be_a_feature(self):
        parts = "MULTIPOLYGON(((0 0,2 0,2 1,0 1,0 0)),((5 0,9 0,9 1,5 1,5 0)))"
        write_layer("m.gpkg", [(parts, {"name": "both"}), (box(0, 0, 4, 1), {"name": "one"})])
        self.assertEqual(self.build("-explodecollections", "m.gpkg")["features"], 3)
        self.tool("ogrsim-search", "-query", "m.gpkg", "-k", 1, "i.ogrsim", "outside.gpkg")
        self.tool("ogrsim-search", "-fid", 1, "-k", 1, "i.ogrsim", "own.gpkg")
        names = ("query_fid", "query_part", "match_fid", "match_part", "similarity", "name")
        for path, expected in [
            ("own.gpkg", [(1, 1, 1, 2, 0.5, "both"), (1, 2, 2, 1, 1, "one")]),
            ("outside.gpkg", [(1, 1, 1, 1, 1, "both"), (1, 2, 1, 2, 1, "both"),
                              (2, 1, 1, 2, 1, "both")]),
        ]:
            self.assertEqual([tuple(map(row.get, names)) for row in read_layer(path)], expected)
        self.assertEqual(read_layer("own.gpkg")[0]["geometry"].GetEnvelope(), (5, 9, 0, 1))

    def test_simplify_applies_to_queries_too(self):
        write_layer("s.gpkg", ["POLYGON((0 0,100 0,100 100,50 101,0 100,0 0))"])
        self.build("-simplify", 2, "s.gpkg")
        query = "POLYGON((0 0,50 -1.5,100 0,100 100,0 100,0 0))"
        self.assertEqual(self.rows("-wkt", query, "i.ogrsim")[0]["similarity"], "1")

    def test_threads_do_not_change_the_file(self):
        files = set()
        for threads in (1, 3):
            self.build("-threads", threads, DATA / "counties.fgb")
            files.add(Path("i.ogrsim").read_bytes())
        self.assertEqual(len(files), 1)


class Flaws(IndexTest):
    FLAWED = [
        (BOW_TIE, "invalid"),
        (None, "no geometry"),
        ("POLYGON EMPTY", "empty"),
        ("LINESTRING(0 0,1 1)", "wrong kind"),
        ("POLYGON((0 0,1 1,2 2,0 0))", "no area"),
        ("POLYGON((0 0,1e999 0,1 1,0 0))", "not finite"),
    ]

    def setUp(self):
        super().setUp()
        gdal.PushErrorHandler("CPLQuietErrorHandler")  # it cannot record an infinite extent
        self.addCleanup(gdal.PopErrorHandler)

    def test_each_cause_is_counted_even_when_quiet(self):
        write_layer("a.gpkg", [wkt for wkt, _ in self.FLAWED] + [box(0, 0, 4, 4)] + [None] * 20)
        info = self.build("-q", "a.gpkg")
        self.assertEqual((info["features"], info["skipped"], info["repaired"]), (27, 25, 1))
        for fid, (_, cause) in enumerate(self.FLAWED, 1):
            self.assertRegex(info["stderr"], rf"warning.*{cause}.*FID {fid}\b")
        self.assertRegex(info["stderr"], r"21 features with no geometry \(FID 2, 8, .*\.\.\.\)")
        self.assertNotIn("indexed", info["stderr"])
        rows = self.rows("-self", "i.ogrsim")
        found = [(row["match_fid"], row["similarity"]) for row in rows]
        self.assertEqual(found, [("7", "0.5"), ("1", "0.5")])
        self.assertIn("empty", self.tool("ogrsim-search", "-fid", 3, "i.ogrsim").stderr)

    def test_strict_fails_on_the_first(self):
        for place, (wkt, cause) in enumerate(self.FLAWED):
            with self.subTest(cause):
                source = write_layer(f"{place}.gpkg", [box(0, 0, 4, 4), wkt, None])
                self.fails(f"FID 2 .*{cause}", "ogrsim-index", "-strict", source, "i.ogrsim")
                self.assertFalse(os.path.exists("i.ogrsim"))

    def test_nothing_to_index_says_why(self):
        for place, (cause, features, *words) in enumerate([
            ("no features", []),
            ("filters", PLOTS, "-where", "size > 9"),
            ("no geometry.*no area", [None, "POLYGON((0 0,1 1,2 2,0 0))"]),
            ("lines.*try -metric frechet", ["LINESTRING(0 0,1 1)"], "-metric", "jaccard"),
        ]):
            with self.subTest(cause):
                source = write_layer(f"{place}.gpkg", features)
                self.fails(cause, "ogrsim-index", *words, source, "i.ogrsim")

    def test_metres_that_claim_to_be_degrees(self):
        write_layer("a.gpkg", [box(500000, 5000000, 500010, 5000010)], epsg=4326)
        self.fails("latitude.*-a_srs", "ogrsim-index", "a.gpkg", "i.ogrsim")
        self.assertEqual(self.build("-a_srs", "EPSG:32631", "a.gpkg")["measure"], "planar")

    def test_no_crs_is_planar_with_a_warning_if_it_looks_like_degrees(self):
        write_layer("degrees.gpkg", [box(4.1, 52.1, 4.2, 52.2)], epsg=0)
        write_layer("metres.gpkg", [box(500000, 5000000, 500010, 5000010)], epsg=0)
        info = self.build("-q", "degrees.gpkg")
        self.assertEqual(info["measure"], "planar")
        self.assertRegex(info["stderr"], "warning.*degrees.*-a_srs")
        self.assertEqual(self.build("-q", "metres.gpkg")["stderr"], "")
        self.fails("needs.*CRS", "ogrsim-index", "-measure", "ground", "metres.gpkg", "j.ogrsim")


class Files(IndexTest):
    def setUp(self):
        super().setUp()
        self.info = self.build("-ignore", "size,position", DATA / "states.fgb")
        self.whole = Path("i.ogrsim").read_bytes()

    def test_info(self):
        expected = {"format_version": 1, "metric": "jaccard", "ignore": ["position", "size"],
                    "features": 56, "skipped": 0, "measure": "ground", "bytes": len(self.whole)}
        self.assertEqual({name: self.info[name] for name in expected}, expected)
        text = self.tool("ogrsim-info", "-verify", "i.ogrsim").stdout
        for fact in ("jaccard", "position,size", "EPSG:4326", "56", "fips", "Verified"):
            self.assertIn(fact, text)

    def test_only_an_index_is_ever_replaced_and_only_on_request(self):
        source = Path(write_layer("a.gpkg", PLOTS))
        before = source.read_bytes()
        self.fails("exists.*-overwrite", "ogrsim-index", "a.gpkg", "i.ogrsim")
        self.fails("a.gpkg|i.ogrsim", "ogrsim-index", "-overwrite", "i.ogrsim", "a.gpkg")
        self.fails("not an ogrsim index", "ogrsim-index", "-overwrite", DATA / "states.fgb", source)
        self.fails("filters", "ogrsim-index", "-overwrite", "-where", "size=0", source, "i.ogrsim")
        self.assertEqual((source.read_bytes(), Path("i.ogrsim").read_bytes()), (before, self.whole))
        self.assertEqual(sorted(os.listdir()), ["a.gpkg", "i.ogrsim"])

    def test_each_bad_file_gets_its_cause(self):
        for cause, contents in [
            ("No such file|does not exist", None),
            ("not an ogrsim index", b"Some notes on lakes.\n" * 20),
            ("not an ogrsim index|empty", b""),
            ("truncated", self.whole[: len(self.whole) // 2]),
            ("truncated", self.whole[:20]),
            ("later|newer", self.whole[:8] + b"\x63" + self.whole[9:]),
        ]:
            with self.subTest(cause):
                if contents is not None:
                    Path("bad.ogrsim").write_bytes(contents)
                self.fails(f"bad.ogrsim.*({cause})", "ogrsim-info", "bad.ogrsim")
                self.fails(f"bad.ogrsim.*({cause})", "ogrsim-search", "-self", "bad.ogrsim")

    def test_a_flipped_bit_is_found_by_verify_and_when_it_is_read(self):
        damaged = bytearray(self.whole)
        damaged[self.whole.index(b"Kentucky")] ^= 1
        Path("i.ogrsim").write_bytes(damaged)
        self.tool("ogrsim-info", "i.ogrsim")
        self.fails("damaged", "ogrsim-info", "-verify", "i.ogrsim")
        self.fails("damaged", "ogrsim-search", "-self", "i.ogrsim", "o.gpkg")
        self.assertEqual(os.listdir(), ["i.ogrsim"])


main()
