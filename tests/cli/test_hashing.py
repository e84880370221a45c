"""-lsh and -method lsh, as the tools show them."""

import json

from tools import DATA, ToolTest, main


class Hashing(ToolTest):
    def test_from_building_to_searching(self):
        built = self.tool("ogrsim-index", "-lsh", "auto", "-seed", 9, DATA / "counties.fgb", "a.ogrsim")
        self.assertRegex(built.stderr, r"16 polyminhash tables: -recall 0\.9 takes [\d.]+% of the shapes")

        lsh = json.loads(self.tool("ogrsim-info", "-json", "a.ogrsim").stdout)["lsh"]
        self.assertEqual((lsh["family"], lsh["tables"], lsh["seed"]), ("polyminhash", 16, 9))
        for member in ("candidates", "measured_10", "measured_100"):
            values = [step[member] for step in lsh["curve"]]
            self.assertEqual(values, sorted(values))
        self.assertLess(lsh["curve"][0]["recall_10"], lsh["curve"][0]["measured_10"])
        needed = next(step["candidates"] for step in lsh["curve"] if step["recall_10"] >= 0.9)
        self.assertRegex(self.tool("ogrsim-info", "a.ogrsim").stdout, rf"\n +0\.90 +{needed} \(")

        exact = self.rows("-self", "a.ogrsim")
        hashed = self.rows("-self", "-method", "lsh", "-stats", "stats.json", "a.ogrsim")
        pairs = [{(row["query_fid"], row["match_fid"], row["distance"]) for row in rows} for rows in (exact, hashed)]
        self.assertGreaterEqual(len(pairs[0] & pairs[1]), 0.87 * len(exact))
        with open("stats.json") as file:
            stats = json.load(file)
        self.assertAlmostEqual(stats["candidates"] / stats["queries"], needed, delta=needed / 4)

    def test_a_family_for_another_metric_is_wrong_usage(self):
        self.fails("does not serve -metric jaccard; try -lsh polyminhash",
                   "ogrsim-index", "-lsh", "embedding", DATA / "states.fgb", "a.ogrsim", status=2)


main()
