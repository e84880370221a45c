"""Runs every example of the manual, and compares what it prints where the page shows that."""

import os
import re
import shutil

from tools import DATA, ROOT, ToolTest, main


class Manual(ToolTest):
    def shell(self, script):
        return self.tool("bash", "-e", "-o", "pipefail", "-c", script).stdout

    def check_page(self, name):
        page = (ROOT / "docs" / name).read_text()
        os.symlink(DATA, "testdata")
        for kind, block in re.findall(r"^```(sh|console)\n(.*?)^```", page, re.M | re.S):
            if kind == "sh":
                self.shell(block)
            else:
                for command, shown in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", block, re.M):
                    self.assertEqual(self.shell(command), shown)
        pictures = re.findall(r"\(images/(.*?)\)", page)
        self.assertTrue(pictures)
        for picture in pictures:
            self.assertTrue(os.path.exists(picture), f"no command draws {picture}")
            self.assertTrue((ROOT / "docs" / "images" / picture).exists(), picture)

    def test_searching(self):
        self.check_page("searching.md")

    def test_measures(self):
        self.check_page("measures.md")

    def test_manual_pages(self):
        for path in DATA.glob("*.*"):
            shutil.copy(path, ".")
        self.tool("ogr2ogr", "old.gpkg", "counties.fgb")
        for name in ("new.gpkg", "parcels.gpkg"):
            shutil.copy("old.gpkg", name)
        self.tool("ogrsim-index", "countries.gpkg", "countries.ogrsim")
        for tool in ("index", "search", "info"):
            page = (ROOT / "man" / f"ogrsim-{tool}.1").read_text()
            examples = re.findall(r"^\.Bd -literal.*\n((?s:.*?))^\.Ed", page, re.M)
            self.assertTrue(examples)
            for example in examples:
                self.shell(example.replace("\\e", "\\"))


main()
