"""-one_to_one, -unmatched and -groups, as the tool shows them."""

from osgeo_utils.samples.validate_gpkg import check as validate_gpkg

from tools import ToolTest, box, main, read_layer, write_layer

X, Y = 500000, 4000000


def plot(west, east):
    return box(X + west, Y, X + east, Y + 10)


class Changes(ToolTest):
    def setUp(self):
        super().setUp()
        old = [plot(0, 10), plot(10, 20), plot(20, 30), None]
        new = [plot(0, 10), plot(10, 18), plot(30, 40), f"LINESTRING({X} {Y},{X + 2} {Y})"]
        new[0] = new[0].replace("POLYGON(", "MULTIPOLYGON((") + ")"
        write_layer("old.gpkg", [(wkt, {"name": f"old {i}"}) for i, wkt in enumerate(old, 1)])
        write_layer("new.gpkg", [(wkt, {"label": f"new {i}"}) for i, wkt in enumerate(new, 1)])
        self.search = ["-in_place", "-query", "new.gpkg", "-one_to_one", "-unmatched", "old.gpkg"]

    def test_each_feature_has_one_row_and_the_summary_counts_them(self):
        done = self.tool("ogrsim-search", *self.search)
        self.assertEqual(done.stdout.splitlines(), [
            "query_fid,match_fid,rank,similarity,distance,query_cover,match_cover,status,name,query_label",
            "1,1,1,1,0,1,1,identical,old 1,new 1",
            "2,2,1,0.8,0.2,1,0.8,similar,old 2,new 2",
            "3,,,,,,,query_only,,new 3",
            "4,,,,,,,skipped,,new 4",
            ",3,,,,,,index_only,old 3,",
            ",4,,,,,,skipped,old 4,",
        ])
        self.assertIn("1 identical, 1 similar, 1 query_only, 1 index_only, 2 skipped", done.stderr)
        self.assertRegex(done.stderr, r"precision 0.6667 \(2 of 3 .*recall 0.6667 \(2 of 3 ")
        self.assertNotIn("-in_place", done.stderr)

    def test_the_layers_may_differ_in_crs(self):
        self.tool("ogr2ogr", "-t_srs", "EPSG:4326", "degrees.gpkg", "new.gpkg")
        self.search[2] = "degrees.gpkg"
        self.tool("ogrsim-search", *self.search, "-min_similarity", 0.5, "out.gpkg")
        rows = read_layer("out.gpkg")
        self.assertEqual([row["match_fid"] for row in rows], [1, 2, None, None, 3, 4])
        self.assertAlmostEqual(rows[2]["geometry"].Centroid().GetX(), X + 35, 4)
        validate_gpkg("out.gpkg")

    def test_the_queries_may_be_an_index_of_any_measure(self):
        expected = self.rows(*self.search)
        self.tool("ogrsim-index", "-ignore", "position,size", "new.gpkg", "new.ogrsim")
        self.search[2] = "new.ogrsim"
        self.assertEqual(self.rows(*self.search), expected)

    def test_a_row_with_one_side_has_its_geometry(self):
        def middles(geom):
            self.tool("ogrsim-search", *self.search, "-geom", geom, f"{geom}.gpkg")
            validate_gpkg(f"{geom}.gpkg")
            shapes = [row["geometry"] for row in read_layer(f"{geom}.gpkg")]
            return [shape and sum(shape.GetEnvelope()[:2]) / 2 - X for shape in shapes]

        self.assertEqual(middles("match"), [5, 15, 35, 1, 25, None])
        self.assertEqual(middles("query"), [5, 14, 35, 1, 25, None])
        self.assertEqual(middles("link"), [5, 14.5, 35, 1, 25, None])
        lengths = [row["geometry"].Length() for row in read_layer("link.gpkg")[:5]]
        self.assertEqual(lengths, [0, 1, 0, 0, 0])

    def test_unmatched_alone_lists_only_queries(self):
        rows = self.rows("-in_place", "-query", "new.gpkg", "-unmatched", "old.gpkg")
        self.assertEqual([row["status"] for row in rows], ["identical", "similar", "query_only", "skipped"])

    def test_filtered_features_are_not_left_over(self):
        rows = self.rows(*self.search, "-where", "name = 'old 2'")
        self.assertEqual([row["match_fid"] for row in rows], ["", "2", "", ""])

    def test_the_summary_says_when_position_was_ignored_by_default(self):
        words = ["ogrsim-search", "-query", "new.gpkg", "-one_to_one"]
        self.assertIn("give -in_place", self.tool(*words, "old.gpkg").stderr)
        self.tool("ogrsim-index", "old.gpkg", "default.ogrsim")
        self.assertIn("build the index with -in_place", self.tool(*words, "default.ogrsim").stderr)
        self.tool("ogrsim-index", "-ignore", "position", "old.gpkg", "asked.ogrsim")
        self.assertNotIn("-in_place", self.tool(*words, "asked.ogrsim").stderr)


class Groups(ToolTest):
    def setUp(self):
        super().setUp()
        shapes = [plot(2, 12), plot(50, 60), plot(1, 11), None, plot(0, 10), plot(60, 70)]
        write_layer("plots.gpkg", [(wkt, {"keep": i}) for i, wkt in enumerate(shapes)])
        self.search = ["ogrsim-search", "-in_place", "-self", "-groups", "-min_similarity", 0.8, "plots.gpkg"]

    def test_groups_chain(self):
        done = self.tool(*self.search)
        self.assertEqual(done.stdout.splitlines(), [
            "match_fid,group_id,group_size,keep,keep_1",
            "1,1,3,1,0", "2,2,1,1,1", "3,1,3,0,2", "4,3,1,1,3", "5,1,3,0,4", "6,4,1,1,5",
        ])
        self.assertIn("4 groups, 1 with more than one feature; 2 features can go", done.stderr)

    def test_a_link_leads_from_the_feature_that_is_kept(self):
        self.tool(*self.search, "-geom", "link", "out.gpkg")
        lengths = [row["geometry"] and row["geometry"].Length() for row in read_layer("out.gpkg")]
        self.assertEqual(lengths, [0, 0, 1, None, 2, 0])

    def test_rows_with_no_geometry_are_grouped_by_their_fields(self):
        write_layer("farms.gpkg", [(None, {"a": a, "b": 2}) for a in (1, 5, 1)])
        search = ["-fields", "a,b", "-self", "-groups", "-max_distance", 0, "farms.gpkg"]
        self.assertEqual([row["group_id"] for row in self.rows(*search)], ["1", "2", "1"])
        self.fails("-within needs geometry", "ogrsim-search", *search, "-within", 10)

    def test_wrong_usage(self):
        self.fails("needs -self and a threshold", "ogrsim-search", "-self", "-groups", "plots.gpkg", status=2)
        self.fails("does not go with -one_to_one", *self.search, "-one_to_one", status=2)


if __name__ == "__main__":
    main()
