"""Builds the wheel: the library and the command line, without ROS. colcon uses CMakeLists.txt instead."""

from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup
from setuptools.command.build_py import build_py

PACKAGE = "single_dir_estimator"

# Data that lies outside the Python package, as ROS wants it, and its place inside the wheel's package.
DATA = {"config/scenarios/*.yaml": "scenarios", "config/*.yaml": "share/config", "msg/*.msg": "share/msg"}


class BuildWithData(build_py):
    def run(self) -> None:
        super().run()
        for pattern, place in DATA.items():
            target = Path(self.build_lib, PACKAGE, place)
            self.mkpath(str(target))
            for file in sorted(Path().glob(pattern)):
                self.copy_file(str(file), str(target / file.name))


manifest = ElementTree.parse("package.xml")
setup(
    version=manifest.findtext("version"),
    description=manifest.findtext("description"),
    maintainer=manifest.findtext("maintainer"),
    maintainer_email=manifest.find("maintainer").get("email"),
    packages=find_packages(include=[PACKAGE, f"{PACKAGE}.*"]),
    cmdclass={"build_py": BuildWithData},
)
