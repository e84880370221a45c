"""-sheet: what is drawn, where, and with which words."""

import math
import os
import re
from xml.etree import ElementTree

from osgeo import ogr
from tools import DATA, ToolTest, box, main, write_layer

ELL = "POLYGON((0 0,30 0,30 10,10 10,10 20,0 20,0 0))"


def find(element, role):
    return [each for each in element.iter() if role in each.get("class", "").split()]


def words(element):
    return [text for each in element.iterfind(".//{*}text") if (text := "".join(each.itertext()))]


def paths(cell, role):
    """The points of each path of a figure, north up."""
    result = []
    for path in find(cell, role)[0].get("d").split("M")[1:]:
        numbers = [int(number) for number in re.findall(r"-?\d+", path.removesuffix("h0"))]
        points = [(numbers[0], -numbers[1])]
        for east, south in zip(numbers[2::2], numbers[3::2]):
            points.append((points[-1][0] + east, points[-1][1] - south))
        result.append(points)
    return result


def polygon(points):
    return f"POLYGON(({','.join(f'{x} {y}' for x, y in points + points[:1])}))"


def drawn_overlap(cell):
    query, match = (
        ogr.CreateGeometryFromWkt(polygon(max(paths(cell, role), key=len))).MakeValid()
        for role in ("query", "match")
    )
    return query.Intersection(match).Area() / query.Union(match).Area()


class Sheet(ToolTest):
    def sheet(self, *options):
        """The cells of each panel, with the query first."""
        self.found = self.rows("-sheet", "s.svg", *options)
        self.svg = ElementTree.parse("s.svg").getroot()
        return [find(panel, "cell") for panel in find(self.svg, "panel")]

    def test_the_picture_overlaps_as_the_score_says(self):
        for ignore in ("position", "position,size", "position,size,rotation,mirror"):
            with self.subTest(ignore):
                (cells,) = self.sheet("-ignore", ignore, "-fid", 5, DATA / "counties.fgb")
                self.assertEqual(words(cells[0])[0], self.found[0]["query_name"])
                self.assertEqual(len(cells), 11)
                for cell, row in zip(cells[1:], self.found):
                    similarity = float(row["similarity"])
                    self.assertEqual(words(cell)[:2], [row["name"], f"{similarity:.3f}"])
                    self.assertAlmostEqual(drawn_overlap(cell), similarity, delta=0.01)

    def test_in_place_across_the_antimeridian_and_from_another_crs(self):
        write_layer("a.gpkg", [box(179, 0, -179, 1)], epsg=4326)
        query = ["-wkt", box(19814869.36, 0, 20037508.34, 111325.14), "-query_srs", "EPSG:3857"]
        ((head, cell),) = self.sheet("-in_place", *query, "a.gpkg")
        self.assertAlmostEqual(drawn_overlap(cell), 1 / 3, delta=0.005)
        self.assertEqual(words(head), ["FID 0", "100 km"])

    def test_north_is_up_and_a_turning_match_is_laid_over_the_query(self):
        turned = "POLYGON((100 100,100 160,80 160,80 120,60 120,60 100,100 100))"
        write_layer("a.gpkg", [ELL, turned])
        ((head, cell),) = self.sheet("-metric", "turning", "-fid", 1, "a.gpkg")
        corners = paths(head, "query")[0]
        self.assertGreater(corners[5][1], corners[0][1])
        self.assertGreater(corners[1][0], corners[0][0])
        self.assertGreater(drawn_overlap(cell), 0.995)
        self.assertEqual(words(cell), ["FID 2", "1.000", "×0.5, 270°"])

    def test_turning_shows_the_one_ring_that_it_compares(self):
        write_layer("a.gpkg", [ELL, f"MULTIPOLYGON({ELL[7:]},{box(90, 90, 105, 105)[7:]})"])
        ((_, cell),) = self.sheet("-metric", "turning", "-fid", 1, "a.gpkg")
        self.assertEqual(paths(cell, "match"), paths(cell, "query"))

    def test_a_line_shows_its_distance_and_where_it_starts(self):
        write_layer("a.gpkg", ["LINESTRING(0 0,1000 0)", "LINESTRING(1000 30,0 30)"])
        ((_, cell),) = self.sheet("-ignore", "direction", "-fid", 1, "a.gpkg")
        self.assertEqual(words(cell), ["FID 2", "0.943 · 30 m", "reversed"])
        starts = [each.get("d").split()[0] for each in find(cell, "start")]
        self.assertEqual(starts, ["M74", "M74"])

    def test_paired_points_are_drawn_on_each_other(self):
        write_layer("a.gpkg", ["MULTIPOINT(0 0,10 0,0 7)", "MULTIPOINT(50 50,60 50,50 57,70 70)"])
        ((_, cell),) = self.sheet("-fid", 1, "a.gpkg")
        self.assertEqual(paths(cell, "query"), paths(cell, "match")[:3])
        self.assertEqual(words(cell)[1], "0.750 · 1 unpaired")

    def test_attribute_text_stays_text(self):
        names = ["</text><script>", "a & b ]]>", "bell\x07 \uffff", "東京" * 40, None]
        write_layer("a.gpkg", [(ELL, {"code": "c", "NAME": name}) for name in names], layer="a<b>")
        (cells,) = self.sheet("-fid", 1, "a.gpkg")
        self.assertEqual(
            [words(cell)[0] for cell in cells],
            [*names[:2], "bell? ?", "東京" * 4 + "東…", "FID 5"],
        )
        self.assertEqual(cells[3].find("{*}title").text, f"FID 4: {names[3]}")
        self.assertEqual(words(self.svg)[0], "a<b>")
        self.assertEqual(words(self.sheet("-fid", 1, "-select", "code", "a.gpkg")[0][1])[0], "c")

    def test_rows_that_lack_a_side(self):
        write_layer("old.gpkg", [box(0, 0, 4, 4), (box(20, 0, 24, 4), {"name": "gone"})])
        write_layer("new.gpkg", [box(0, 0, 4, 2), box(10, 0, 14, 4), None])
        self.sheet("-in_place", "-query", "new.gpkg", "-one_to_one", "-unmatched", "old.gpkg")
        self.assertEqual(
            [words(panel)[-1] for panel in find(self.svg, "panel")],
            ["0.500", "no match", "skipped"],
        )
        self.assertEqual(words(find(self.svg, "leftover")[0])[:2], ["Only in the index", "gone"])

    def test_a_panel_for_each_group(self):
        large = "POLYGON((0 0,60 0,60 20,20 20,20 40,0 40,0 0))"
        write_layer("a.gpkg", [ELL, box(0, 0, 1, 1), box(0, 0, 9, 1), large, box(5, 5, 8, 8), ELL])
        os.mkdir("shards")
        for i in (1, 2):
            share = ["-shard", f"{i}/2", "a.gpkg", f"shards/{i}.ogrsim"]
            self.tool("ogrsim-index", "-ignore", "position,size", *share)
        panels = self.sheet("-self", "-groups", "-max_distance", 0, "shards")
        self.assertEqual(
            [[words(cell)[0] for cell in cells] for cells in panels],
            [["FID 1", "FID 4", "FID 6"], ["FID 2", "FID 5"]],
        )
        self.assertGreater(drawn_overlap(panels[0][1]), 0.995)

    def test_a_large_result_is_cut_short_and_says_so(self):
        panels = self.sheet("-self", "-k", 35, DATA / "counties.fgb")
        self.assertEqual([len(cells) for cells in panels], [31] * 50)
        self.assertIn("and 5 more", words(self.svg))
        self.assertIn("the first 50 queries", words(self.svg)[1])
        self.assertEqual(len(self.found), 378 * 35)

    def test_a_huge_shape_is_thinned(self):
        turns = [2 * math.pi * i / 30000 for i in range(30000)]
        radii = [1000 + 30 * math.sin(3000 * turn) for turn in turns]
        coast = [(r * math.cos(turn), r * math.sin(turn)) for r, turn in zip(radii, turns)]
        write_layer("a.gpkg", [polygon(coast), box(-1000, -1000, 1000, 1000)])
        ((_, cell),) = self.sheet("-fid", 1, "a.gpkg")
        self.assertLess(os.path.getsize("s.svg"), 30000)
        self.assertAlmostEqual(drawn_overlap(cell), math.pi / 4, delta=0.03)

    def test_a_failed_search_leaves_no_sheet(self):
        write_layer("a.gpkg", [(ELL, {"n": 1})] * 2)
        search = ["ogrsim-search", "-self", "-sheet", "s.svg", "a.gpkg"]
        self.fails("histogram", *search, "-metric", "histogram", "-fields", "n", status=2)
        self.fails("No such", *search, "no/such.gpkg")
        self.fails("end in .svg", "ogrsim-search", "-self", "-sheet", "s.png", "a.gpkg", status=2)
        self.assertEqual(os.listdir(), ["a.gpkg"])


main()
