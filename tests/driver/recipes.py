"""The code blocks of the page of recipes. A "text" block is what the block before it prints."""

import contextlib
import io
import re
from dataclasses import dataclass
from pathlib import Path

from tools import DATA, ROOT

PAGE = ROOT / "docs" / "recipes.md"


@dataclass
class Recipe:
    language: str
    code: str
    output: str = ""


def read():
    found = []
    for language, code in re.findall(r"^```(\w*)\n(.*?)^```", PAGE.read_text(), re.M | re.S):
        if language == "text":
            found[-1].output = code
        else:
            found.append(Recipe(language, code))
    return found


def run_shell(test, recipe, **more):
    return test.tool("bash", "-euo", "pipefail", "-c", recipe.code, **more).stdout


def run_here(recipe):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(recipe.code, {})
    return printed.getvalue()


def prepare(test, **more):
    """Runs the first recipe, which builds the index that the others use."""
    Path("testdata").symlink_to(DATA)
    run_shell(test, read()[0], **more)
