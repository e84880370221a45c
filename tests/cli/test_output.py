"""Where the rows of a search go, and the fields and geometry that they have."""

import json
import os
import pty
import subprocess
from pathlib import Path

from osgeo import gdal, ogr
from osgeo_utils.samples import validate_gpkg
from tools import DATA, ToolTest, box, main, read_layer, write_layer

QUERY, MATCH = box(0, 0, 4, 2), box(100, 100, 108, 104)
OWN = ["query_fid", "match_fid", "rank", "similarity", "distance", "query_cover", "match_cover"]


def layer_sizes(path):
    dataset = ogr.Open(path)
    return {x.GetName(): x.GetFeatureCount() for x in dataset if x.GetName() != "layer_styles"}


def describe(path):
    """The geometry type and the EPSG code of the first layer."""
    dataset = ogr.Open(path)
    layer = dataset.GetLayer(0)
    crs = layer.GetSpatialRef()
    return layer.GetGeomType(), crs and crs.GetAuthorityCode(None)


class OutputTest(ToolTest):
    def setUp(self):
        super().setUp()
        write_layer("a.gpkg", [(QUERY, {"name": "small"}), (MATCH, {"name": "large"})])

    def search(self, output, *words, source="a.gpkg", **more):
        done = self.tool("ogrsim-search", "-fid", 1, *words, source, output, **more)
        if output.endswith(".gpkg") and done.returncode == 0:
            validate_gpkg.check(output)
        return done


class Geometry(OutputTest):
    def test_each_choice_of_geom(self):
        for geom, wkt in [("match", MATCH), ("query", QUERY), ("link", "LINESTRING(2 1,104 102)"),
                          ("aligned", box(-2, -1, 6, 3))]:
            with self.subTest(geom):
                self.search(f"{geom}.gpkg", "-geom", geom)
                expected = ogr.CreateGeometryFromWkt(wkt)
                self.assertEqual(str(read_layer(f"{geom}.gpkg")[0]["geometry"]), str(expected))
                self.assertEqual(describe(f"{geom}.gpkg"), (expected.GetGeometryType(), "32631"))
        self.search("none.gpkg", "-geom", "none")
        self.assertEqual(describe("none.gpkg"), (ogr.wkbNone, None))

    def test_aligned_is_scaled_where_size_is_ignored(self):
        self.search("o.gpkg", "-geom", "aligned", "-ignore", "position,size")
        (row,) = read_layer("o.gpkg")
        self.assertEqual((row["scale"], row["similarity"]), (0.5, 1))
        self.assertEqual(row["geometry"].GetEnvelope(), (0, 4, 0, 2))

    def test_aligned_on_the_ground_overlaps_as_the_score_says(self):
        source = DATA / "counties.fgb"
        self.search("a2.gpkg", "-geom", "aligned", "-ignore", "position,size", source=source)
        self.search("q.gpkg", "-geom", "query", source=source)
        query = read_layer("q.gpkg")[0]["geometry"]
        for row in read_layer("a2.gpkg"):
            match = row["geometry"]
            overlap = query.Intersection(match).Area() / query.Union(match).Area()
            self.assertAlmostEqual(overlap, row["similarity"], delta=0.002)

    def test_a_query_in_another_crs_is_written_in_that_of_the_index(self):
        square = ["-wkt", box(3, 0, 3.001, 0.001), "-query_srs", "EPSG:4326"]
        self.tool("ogrsim-search", *square, "-geom", "query", "a.gpkg", "o.gpkg")
        west, _, south, _ = read_layer("o.gpkg")[0]["geometry"].GetEnvelope()
        self.assertEqual((round(west, 3), round(south, 3)), (500000, 0))

    def test_t_srs(self):
        write_layer("b.gpkg", [QUERY, box(500000, 0, 500010, 10)])
        self.search("o.gpkg", "-t_srs", "EPSG:4326", source="b.gpkg")
        self.assertEqual(describe("o.gpkg"), (ogr.wkbPolygon, "4326"))
        self.assertAlmostEqual(read_layer("o.gpkg")[0]["geometry"].GetEnvelope()[0], 3, delta=1e-9)

    def test_the_layer_is_multi_part_if_any_feature_is(self):
        write_layer("b.gpkg", [QUERY, MATCH, "MULTIPOLYGON(((0 0,90 0,0 90,0 0)))"])
        self.search("o.gpkg", "-k", 1, source="b.gpkg")
        self.assertEqual(describe("o.gpkg")[0], ogr.wkbMultiPolygon)

    def test_the_original_geometry_is_kept_whatever_was_measured(self):
        for place, wkt in enumerate([
            "POLYGON ZM ((0 0 1 5,4 0 2 6,4 2 3 7,2.5 2.01 0 0,0 2 4 8,0 0 1 5))",
            "CURVEPOLYGON (CIRCULARSTRING (0 0,2 2,4 0,2 -2,0 0))",
            "POLYGON ((0 0,4 2,4 0,0 2,0 0))",
        ]):
            with self.subTest(wkt):
                source = write_layer(f"s{place}.gpkg", [wkt, wkt])
                self.search(f"o{place}.gpkg", "-simplify", 0.1, "-segmentize", 1, source=source)
                self.assertEqual(read_layer(f"o{place}.gpkg")[0]["geometry"].ExportToIsoWkt(), wkt)


class Fields(OutputTest):
    def names(self, values, *words):
        path = write_layer(f"s{len(os.listdir())}.fgb", [(QUERY, values)] * 2, driver="FlatGeobuf")
        return list(self.rows("-self", *words, path)[0])

    def test_a_clash_gains_the_first_free_suffix(self):
        self.assertEqual(
            self.names({"Rank": 1, "rank_1": 2, "name": "a", "query_name": "b", "cover": 3}),
            OWN + ["Rank_2", "rank_1", "name", "query_name", "cover"]
            + ["query_Rank", "query_rank_1", "query_name_1", "query_query_name", "query_cover_1"],
        )

    def test_every_result_field_clashes_even_where_it_is_not_written(self):
        reserved = OWN + ["FID", "geom", "scale", "rotation", "mirrored", "reversed", "status"]
        reserved += ["group_id", "group_size", "keep"]
        reserved += ["query_part", "match_part", "query_shard", "match_shard"]
        names = self.names(dict.fromkeys(reserved, "x"))
        self.assertEqual(names[len(OWN) :][: len(reserved)], [f"{name}_1" for name in reserved])
        self.assertEqual(len({name.lower() for name in names}), len(names))
        self.tool("ogrsim-search", "-self", "s1.fgb", "o.gpkg")
        validate_gpkg.check("o.gpkg")
        self.assertEqual(read_layer("o.gpkg")[0]["FID_1"], "x")

    def test_select(self):
        values = {"a": 1, "b": 2, "rank": 3}
        for selected, names in [
            ("b,a", ["b", "a", "query_b", "query_a"]),
            ("rank_1,query_a", ["rank_1", "query_a"]),
            ("", []),
        ]:
            self.assertEqual(self.names(values, "-select", selected), OWN + names)
        self.fails("nane.*name", "ogrsim-search", "-self", "-select", "nane", "a.gpkg", status=2)

    def test_constraints_of_the_source_do_not_reject_rows(self):
        dataset = ogr.Open("a.gpkg", update=1)
        layer = dataset.CreateLayer("strict", geom_type=ogr.wkbPolygon)
        field = ogr.FieldDefn("code", ogr.OFTInteger)
        field.SetUnique(True)
        field.SetNullable(False)
        layer.CreateField(field)
        for code in range(3):
            feature = ogr.Feature(layer.GetLayerDefn())
            feature["code"] = code
            feature.SetGeometry(ogr.CreateGeometryFromWkt(MATCH))
            layer.CreateFeature(feature)
        del dataset
        self.tool("ogrsim-search", "-self", "-layer", "strict", "a.gpkg", "o.gpkg")
        self.assertEqual([row["code"] for row in read_layer("o.gpkg")], [1, 2, 0, 2, 0, 1])

    def test_lists_become_json_where_the_format_has_none(self):
        shape = json.loads(ogr.CreateGeometryFromWkt(QUERY).ExportToJson())
        values = {"tags": ["a,b", 'c"d'], "sizes": [1.5, 2]}
        line = json.dumps({"type": "Feature", "geometry": shape, "properties": values})
        Path("l.geojsonl").write_text(f"{line}\n{line}\n")
        self.search("o.gpkg", source="l.geojsonl")
        for row in (read_layer("o.gpkg")[0], self.rows("-self", "l.geojsonl")[0]):
            self.assertEqual({name: json.loads(row[name]) for name in values}, values)


class Datasets(OutputTest):
    def test_the_format_follows_the_extension_or_f(self):
        for output, driver, *words in [
            ("o.gpkg", "GPKG"), ("o.fgb", "FlatGeobuf"), ("o.shp", "ESRI Shapefile"),
            ("o.geojson", "GeoJSON"), ("o.csv", "CSV"), ("o.data", "SQLite", "-f", "SQLite"),
        ]:
            with self.subTest(output):
                self.search(output, *words)
                self.assertEqual(ogr.Open(output).GetDriver().GetName(), driver)
                self.assertEqual([row["name"] for row in read_layer(output, 0)], ["large"])
        self.assertIn("-f", self.search("o.unknown", status=2).stderr)
        self.assertIn("GPKG", self.search("p.gpkg", "-f", "GPGK", status=2).stderr)

    def test_creation_options_and_metadata(self):
        self.search("o.gpkg", "-nln", "best", "-lco", "GEOMETRY_NAME=shape", "-lco", "FID=row",
                    "-dsco", "VERSION=1.3", "-min_similarity", 0.1)
        dataset = gdal.OpenEx("o.gpkg")
        layer = dataset.GetLayer("best")
        self.assertEqual((layer.GetGeometryColumn(), layer.GetFIDColumn()), ("shape", "row"))
        self.assertEqual(int.from_bytes(Path("o.gpkg").read_bytes()[60:64], "big"), 10300)
        recorded = {"OGRSIM_METRIC": "jaccard", "OGRSIM_IGNORE": "position", "OGRSIM_FID": "1",
                    "OGRSIM_MIN_SIMILARITY": "0.1"}
        self.assertLessEqual(recorded.items(), layer.GetMetadata().items())

    def test_an_existing_output_needs_a_flag(self):
        self.search("o.gpkg")
        before = Path("o.gpkg").read_bytes()
        self.assertIn("-overwrite", self.search("o.gpkg", status=1).stderr)
        self.assertIn("matches", self.search("o.gpkg", "-update", status=1).stderr)
        self.search("o.gpkg", "-overwrite", "-wkt", "x", status=2)
        self.search("o.gpkg", "-overwrite", "-sheet", "no/such.svg", status=1)
        self.assertEqual(Path("o.gpkg").read_bytes(), before)
        for sizes, *words in [
            ({"matches": 1, "more": 1}, "-update", "-nln", "more"),
            ({"matches": 2, "more": 1}, "-append"),
            ({"matches": 0, "more": 1}, "-overwrite", "-min_similarity", 1),
        ]:
            self.search("o.gpkg", *words)
            self.assertEqual(layer_sizes("o.gpkg"), sizes)

    def test_the_result_may_join_its_source(self):
        self.search("a.gpkg", "-update")
        self.assertEqual(layer_sizes("a.gpkg"), {"shapes": 2, "matches": 1})

    def test_an_index_is_never_an_output(self):
        self.tool("ogrsim-index", "a.gpkg", "a.ogrsim")
        self.search("a.ogrsim", "-overwrite", "-f", "GPKG", status=1)
        self.tool("ogrsim-info", "-verify", "a.ogrsim")

    def test_stats(self):
        self.tool("ogrsim-index", DATA / "counties.fgb", "c.ogrsim")
        found = {}
        for method in ("exact", "scan"):
            self.rows("-fid", "1,2,3", "-k", 2, "-method", method, "-stats", "s.json", "c.ogrsim")
            stats = found[method] = json.loads(Path("s.json").read_text())
            self.assertEqual((stats["queries"], stats["rows"]), (3, 6))
            self.assertEqual(set(stats["seconds"]), {"open", "search", "write"})
            self.assertGreaterEqual(stats["candidates"], stats["exact_evaluations"])
        self.assertEqual(found["scan"]["exact_evaluations"], 3 * 377)
        self.assertLess(found["exact"]["exact_evaluations"], 377)


class Stdout(OutputTest):
    def test_csv_quotes_text_and_has_fifteen_digits(self):
        values = {"text": 'a,"b"\nü', "third": 1 / 3, "big": 2**62 + 1}
        write_layer("b.gpkg", [QUERY, (MATCH, values)])
        (row,) = self.rows("-fid", 1, "b.gpkg")
        self.assertEqual(
            [row[name] for name in ("text", "third", "big", "query_text")],
            [values["text"], "0.333333333333333", str(2**62 + 1), ""],
        )

    def test_no_match_leaves_the_header(self):
        done = self.tool("ogrsim-search", "-in_place", "-self", "a.gpkg")
        self.assertEqual(done.stdout, ",".join(OWN + ["name", "query_name"]) + "\n")

    def test_a_terminal_gets_a_table(self):
        screen, terminal = pty.openpty()
        subprocess.run(["ogrsim-search", "-q", "-self", "a.gpkg"], stdout=terminal, check=True)
        os.close(terminal)
        text = b""
        while text.count(b"\n") < 3:
            text += os.read(screen, 4096)
        os.close(screen)
        header, first, _ = text.decode().splitlines()
        self.assertEqual(header.split(), OWN + ["name", "query_name"])
        self.assertEqual(first.split()[:4], ["1", "2", "1", "0.2500"])
        self.assertEqual(first.index("small"), header.index("query_name"))

    def test_a_dash_streams_features(self):
        feature = json.loads(self.search("-").stdout.lstrip("\x1e"))
        self.assertEqual(feature["properties"]["similarity"], 0.25)
        self.assertEqual(feature["geometry"]["type"], "Polygon")
        suffixes = {"FlatGeobuf": "fgb", "GeoJSON": "json", "CSV": "csv", "GPKG": "gpkg"}
        for driver, suffix in suffixes.items():
            with self.subTest(driver):
                piped = self.search("-", "-f", driver, text=False).stdout
                Path(f"piped.{suffix}").write_bytes(piped)
                (row,) = read_layer(f"piped.{suffix}", 0)
                self.assertEqual(row["geometry"].GetEnvelope(), (100, 108, 100, 104))

    def test_a_reader_that_stops_ends_the_search_quietly(self):
        done = self.tool("sh", "-c", f"ogrsim-search -q -self -k 0 '{DATA}/counties.fgb' | head -1")
        self.assertEqual((done.stdout.count("\n"), done.stderr), (1, ""))


main()
