"""What the tests of the driver share. Import it before GDAL, which it points at the plugin."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from tools import BUILD, SANITIZED, skip_all

PLUGIN = BUILD / "gdalplugins" / "ogr_SIM.so"
# For tools of the build, which would be slowed by a preloaded runtime or confused by it.
PLAIN = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}


def preload_sanitizer():
    """Python and GDAL's tools have no sanitizer runtime, and it must be the first library loaded.
    It looks for the C++ runtime as it starts, so that comes with it."""
    needed = subprocess.check_output(["ldd", PLUGIN], text=True, env=PLAIN)
    runtimes = re.findall(r"=> (\S*/lib[at]san\.so\S*)", needed)
    if not runtimes and re.search("address|thread", os.environ["OGRSIM_SANITIZE"]):
        skip_all("this compiler's sanitizer runtime is static, so other programs cannot load it")
    if runtimes and runtimes[0] not in os.environ.get("LD_PRELOAD", ""):
        os.environ["LD_PRELOAD"] = " ".join(runtimes + re.findall(r"=> (\S*/libstdc\S*)", needed))
        os.environ["ASAN_OPTIONS"] = "detect_leaks=0"  # Python frees little as it exits
        os.execv(sys.executable, [sys.executable, "-B", *sys.argv])


if SANITIZED:
    preload_sanitizer()
os.environ["GDAL_DRIVER_PATH"] = str(PLUGIN.parent)

# For GDAL's tools, which do free what they allocate.
LEAK_CHECKED = {**os.environ, "ASAN_OPTIONS": "detect_leaks=1"}


def install(prefix):
    """Installs the build under `prefix`, with the plugin in its gdalplugins and nothing elsewhere.
    Returns an environment in which only that copy can be found."""
    prefix = Path(prefix).resolve()
    stage = prefix.with_name("stage")
    # By component, which leaves alone the install_manifest.txt of a real install.
    for component in ("main", "mpi"):
        command = ["cmake", "--install", BUILD, "--prefix", prefix, "--component", component]
        subprocess.check_output(command, env={**PLAIN, "DESTDIR": stage})
    (stage / prefix.relative_to("/")).rename(prefix)
    plugins = next(prefix.rglob(PLUGIN.name), None) or next(stage.rglob(PLUGIN.name))
    if prefix not in plugins.parents:
        plugins = plugins.parent.rename(prefix / "gdalplugins") / PLUGIN.name
    shutil.rmtree(stage)
    return {
        **os.environ,
        "PATH": os.environ["PATH"].replace(str(BUILD / "bin"), str(prefix / "bin")),
        "GDAL_DRIVER_PATH": str(plugins.parent),
        "PKG_CONFIG_PATH": str(next(prefix.rglob("ogrsim.pc")).parent),
        "CMAKE_PREFIX_PATH": str(prefix),
    }
