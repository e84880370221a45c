"""The layer "features" is the source, as GDAL itself reads and filters it."""

import json
from pathlib import Path

from layers import LayerTest, contents, fids, read
from osgeo import ogr
from tools import DATA, box, main, write_layer


class Features(LayerTest):
    @classmethod
    def setUpClass(cls):
        cls.index = cls.build_index(DATA / "countries.gpkg")

    def both(self):
        return self.open(self.index, "features"), self.open(DATA / "countries.gpkg", 0)

    def test_it_is_the_source(self):
        layer, source = self.both()
        self.assertEqual(read(layer), read(source))
        self.assertEqual(layer.GetFeatureCount(force=0), source.GetFeatureCount())
        self.assertEqual(layer.GetGeomType(), source.GetGeomType())
        self.assertTrue(layer.GetSpatialRef().IsSame(source.GetSpatialRef()))
        for found, expected in zip(layer.GetExtent(), source.GetExtent()):
            self.assertAlmostEqual(found, expected, 4)

    def test_random_access(self):
        layer, source = self.both()
        self.assertEqual(contents(layer.GetFeature(100)), contents(source.GetFeature(100)))
        for fid in (-1, 0, 241, 2**62):
            self.assertIsNone(layer.GetFeature(fid))
        layer.SetNextByIndex(238)
        self.assertEqual([layer.GetNextFeature().GetFID() for _ in range(2)], [239, 240])
        self.assertIsNone(layer.GetNextFeature())

    def test_filters(self):
        layer, source = self.both()
        alps, ring = box(5, 44, 16, 48), "POLYGON((0 30,40 30,40 60,0 60,0 30),(1 31,39 31,39 59,1 59,1 31))"
        for area, condition, count in (
            (alps, None, 9),
            (ring, None, 20),
            (box(-40, -40, -39, -39), None, 0),
            (box(179, -20, 180, -15), None, 1),
            (alps, "name LIKE 'S%'", 2),
            (None, "fid IN (7, 3, 999) OR fid > 238", 4),
        ):
            with self.subTest(area=area, condition=condition):
                for each in (layer, source):
                    each.SetSpatialFilter(area and ogr.CreateGeometryFromWkt(area))
                    each.SetAttributeFilter(condition)
                self.assertEqual(fids(layer), sorted(fids(source)))
                self.assertEqual(layer.GetFeatureCount(), count)

    def test_filters_see_ignored_fields(self):
        layer, _ = self.both()
        layer.SetIgnoredFields(["name", "OGR_GEOMETRY"])
        layer.SetSpatialFilterRect(12, 42.5, 13, 43)
        layer.SetAttributeFilter("name = 'Italy' AND OGR_GEOM_AREA > 1")
        self.assertEqual([row[1:] for row in read(layer)], [({"name": None}, None)])

    def test_sql(self):
        layer, source = self.both()
        statement = "SELECT name FROM {} WHERE name LIKE 'B%' ORDER BY name DESC"
        expected = self.sql(source, statement.format(source.GetName()))
        for dialect in ("OGRSQL", "SQLITE"):
            self.assertEqual(self.sql(layer, statement.format("features"), dialect), expected)

    def test_a_spatial_filter_reads_only_what_is_near(self):
        """A damaged feature fails the read that reaches it, so the others cannot have."""
        far = [(box(x, 0, x + 1, 1), {"text": f"feature {x} " * 2000}) for x in range(0, 80, 2)]
        self.tool("ogrsim-index", write_layer("far.gpkg", far), "far.ogrsim")
        data = bytearray(Path("far.ogrsim").read_bytes())
        data[data.index(b"feature 40 ") + 10000] ^= 1
        Path("far.ogrsim").write_bytes(data)
        layer = self.open("far.ogrsim", "features")
        layer.SetSpatialFilterRect(59.5, 0, 62.5, 1)
        self.assertEqual(fids(layer), [31, 32])
        layer.SetSpatialFilter(None)
        with self.assertRaisesRegex(RuntimeError, "damaged"):
            fids(layer)

    def test_curves_measures_skipped_features_and_wide_fids(self):
        shapes = [
            ("CURVEPOLYGON ZM (CIRCULARSTRING ZM (0 0 1 2,2 0 1 2,0 0 1 2))", {"fid": 3, "n": 1.5}),
            (None, {"fid": 8}),
            ("POINT (1 1)", {"fid": 9, "n": -1.0}),
            (box(0, 0, 1, 1), {"fid": 2**40}),
        ]
        self.tool("ogrsim-index", write_layer("odd.gpkg", shapes), "odd.ogrsim")
        layer = self.open("odd.ogrsim", "features")
        self.assertEqual(read(layer), read(self.open("odd.gpkg", 0)))
        self.assertEqual(layer.GetMetadataItem(ogr.OLMD_FID64), "YES")
        for fid in (8, 9, 2**40):
            layer.SetAttributeFilter(f"FID = {fid}")
            self.assertEqual(fids(layer), [fid])
        layer.SetAttributeFilter(None)
        layer.SetSpatialFilterRect(0.9, 0.9, 1.1, 1.1)
        self.assertEqual(fids(layer), [3, 9, 2**40])

    def test_repeated_fids_are_renumbered(self):
        square = json.loads(ogr.CreateGeometryFromWkt(box(0, 0, 1, 1)).ExportToJson())
        lines = [json.dumps({"type": "Feature", "id": fid, "properties": {}, "geometry": square}) for fid in (7, 5, 7)]
        Path("twice.geojsonl").write_text("\n".join(lines))
        self.tool("ogrsim-index", "twice.geojsonl", "twice.ogrsim")
        layer = self.open("twice.ogrsim", "features")
        self.assertEqual([(row.GetFID(), row["sim_fid"]) for row in layer], [(1, 7), (2, 5), (3, 7)])
        self.assertEqual(layer.GetFeature(2)["sim_fid"], 5)
        self.assertIsNone(layer.GetFeature(7))
        for condition, expected in (("sim_fid = 7", [1, 3]), ("sim_fid = 7 AND FID > 1", [3])):
            layer.SetAttributeFilter(condition)
            self.assertEqual(fids(layer), expected)
        matches = self.open("twice.ogrsim", "matches")
        matches.SetAttributeFilter("query_fid = 7")
        self.assertEqual([row["match_fid"] for row in matches], [5, 7, 5, 7])


if __name__ == "__main__":
    main()
