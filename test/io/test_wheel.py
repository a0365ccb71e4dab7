import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
PACKAGE = "single_dir_estimator"
SOURCES = (
    "setup.py",
    "setup.cfg",
    "MANIFEST.in",
    "package.xml",
    "LICENSE",
    "config",
    "msg",
    PACKAGE,
)

# Run from the built package alone.
PROBE = f"""
from {PACKAGE}.io.shipped import shipped
from {PACKAGE}.simulation import scenarios
print(shipped("msg/AttitudeEllipsoid.msg"))
print(shipped("config/estimator.yaml"))
print(scenarios.path("cubesat"))
"""


def test_the_wheel_holds_the_code_the_data_and_the_command_but_no_ros(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    source.mkdir()
    for name in (*SOURCES, *(path.name for path in ROOT.glob("*.md"))):
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, source / name)
    build = "from setuptools import build_meta; build_meta.build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True)
    (wheel,) = (source / "dist").glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site)

    def names(folder, pattern):
        return {path.relative_to(folder) for path in folder.glob(pattern)}

    assert names(site, f"{PACKAGE}/**/*.py") == names(ROOT, f"{PACKAGE}/**/*.py")
    assert names(site / PACKAGE, "scenarios/*") == names(ROOT / "config", "scenarios/*.yaml")
    assert names(site / PACKAGE / "share", "config/*") == names(ROOT, "config/*.yaml")
    (information,) = site.glob("*.dist-info")
    assert f"single-dir-estimator = {PACKAGE}.__main__:main" in (information / "entry_points.txt").read_text()
    needs = " ".join(
        line for line in (information / "METADATA").read_text().splitlines() if "Requires-Dist" in line
    )
    assert all(name in needs for name in ("numpy", "scipy", "numba", "cvxpy", "transforms3d", "rosbags"))
    assert "rclpy" not in needs
    found = subprocess.check_output([sys.executable, "-c", PROBE], cwd=site, text=True).splitlines()
    assert [Path(path).is_relative_to(site) for path in found] == [True] * 3
