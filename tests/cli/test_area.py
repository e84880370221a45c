"""ogrsim-area, as a user runs it."""

import csv
import io

from osgeo import ogr, osr

from tools import DATA, ToolTest, box, main, read_layer, write_layer


def state_areas():
    """By GEOS, in an equal-area plane of PROJ's."""
    dataset = ogr.Open(str(DATA / "counties.fgb"))
    plane = osr.SpatialReference()
    plane.ImportFromEPSG(5070)
    states = {}
    for county in dataset.GetLayer(0):
        county.geometry().Segmentize(0.01)
        county.geometry().TransformTo(plane)
        states[county["state"]] = states.get(county["state"], 0) + county.geometry().Area()
    return states


class AreaTest(ToolTest):
    def test_counties_make_up_their_states(self):
        self.tool("ogrsim-index", "-ignore", "position,size", DATA / "counties.fgb", "counties.ogrsim")
        done = self.tool("ogrsim-area", "-union", "-group_by", "state", "counties.ogrsim")
        rows = list(csv.DictReader(io.StringIO(done.stdout)))
        self.assertEqual(list(rows[0]), ["state", "features", "area", "low", "high"])
        self.assertEqual([row["state"] for row in rows], ["Georgia", "Iowa", "Kentucky"])
        truths = state_areas()
        for row in rows:
            self.assertTrue(float(row["low"]) <= truths[row["state"]] <= float(row["high"]), row)
        self.assertIn("3 unions of 378 polygons", done.stderr)

    def test_a_layer_keeps_the_type_of_the_group(self):
        shapes = [(box(0, 0, 4, 4), {"area": 2.5}), (box(1, 1, 3, 2), {"area": 2.5}), box(0, 0, 1, 1)]
        self.tool("ogrsim-index", write_layer("in.gpkg", shapes), "in.ogrsim")
        command = ["ogrsim-area", "-intersection", "-group_by", "area", "in.ogrsim", "out.gpkg"]
        self.tool(*command)
        self.assertEqual(
            [(row["area_1"], row["features"], row["area"]) for row in read_layer("out.gpkg", "areas")],
            [(None, 1, 1), (2.5, 2, 2)],
        )
        self.fails("-overwrite", *command)
        self.fails("-union", "ogrsim-area", "in.ogrsim", status=2)


if __name__ == "__main__":
    main()
