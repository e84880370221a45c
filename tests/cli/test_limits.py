"""Past a limit the tools refuse at once, and need little memory to do so."""

import gzip
import json
import resource
from pathlib import Path

from tools import SANITIZED, ToolTest, box, main

MEMORY = 1 << 30


def cap():
    """Sanitizers reserve terabytes of addresses, so they get no cap on those."""
    resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
    if not SANITIZED:
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))


class Limits(ToolTest):
    def refuses(self, cause, source, content, *words, **more):
        if content:
            Path(source).write_text(content)
        self.fails(cause, "ogrsim-index", "-threads", 1, *words, source, "a.ogrsim", preexec_fn=cap, **more)
        self.assertFalse(Path("a.ogrsim").exists())

    def test_growth_by_segmentize(self):
        for wkt in (box(0, 0, 80, 80), "LINESTRING(0 0,80 80)"):
            for crs in ("none", "EPSG:4326"):
                self.refuses("over 50000000 vertices.*-segmentize", "a.wkt", wkt, "-a_srs", crs, "-segmentize", 1e-6)
        self.refuses("over 50000000 vertices", "a.wkt", box(0, 0, 80, 80), "-segmentize", 1e-300)

    def test_points_in_a_set(self):
        points = ",".join(f"({i} {i * i % 997})" for i in range(10_001))
        self.refuses("over 10000 points", "a.wkt", f"MULTIPOINT({points})")

    def test_nesting(self):
        def nested(depth):
            geometry = {"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [0, 1], [0, 0]]]}
            for _ in range(depth):
                geometry = {"type": "GeometryCollection", "geometries": [geometry]}
            return json.dumps({"type": "FeatureCollection", "features": [{"type": "Feature", "geometry": geometry}]})

        self.refuses("nested over 30 deep", "a.geojson", nested(31))
        deep = "GEOMETRYCOLLECTION(" * 100_000 + "POINT(1 1)" + ")" * 100_000
        self.refuses("row 1 .* does not parse", "a.wkt", deep + "\n", "-strict")
        Path("a.geojson").write_text(nested(30))
        self.assertEqual(self.rows("-wkt", "POLYGON((0 0,1 0,0 1,0 0))", "a.geojson")[0]["similarity"], "1")

    def test_fields_to_compare(self):
        names = ",".join(f"f{i}" for i in range(4097))
        self.refuses("4096", "a.csv", f"{names}\n{'1,' * 4096}1\n", "-fields", names, status=2)

    def test_an_endless_line(self):
        Path("a.csv.gz").write_bytes(gzip.compress(b"x" * (1 << 20)) * 600)
        self.refuses("line 1 is over 512 MB", "a.csv.gz", None)


if __name__ == "__main__":
    main()
