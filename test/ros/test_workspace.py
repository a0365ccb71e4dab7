import os
import shutil
import subprocess
from pathlib import Path

import pytest
import ros_harness  # noqa: F401 (skips these tests where there is no ROS)

ROOT = Path(__file__).parents[2]

USE = """
source install/setup.bash
python3 -c 'import single_dir_estimator.msg, single_dir_estimator.ros.estimator.node as n; print(n.__file__)'
install/single_dir_estimator/lib/single_dir_estimator/single-dir-estimator simulate one_star --bag \
    --set simulation.duration=5 --out run
"""


@pytest.mark.skipif(not shutil.which("colcon"), reason="needs colcon")
def test_a_plain_colcon_build_gives_a_package_that_stands_without_its_source(tmp_path):
    source = tmp_path / "src" / "single_dir_estimator"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "install", "log", "out"))
    environment = dict(os.environ)
    for name in ("PYTHONPATH", "AMENT_PREFIX_PATH", "CMAKE_PREFIX_PATH", "LD_LIBRARY_PATH"):
        others = [each for each in environment.get(name, "").split(":") if each != str(ROOT)]
        environment[name] = ":".join(each for each in others if "install/single_dir_estimator" not in each)

    subprocess.run(["colcon", "build"], cwd=tmp_path, env=environment, check=True)
    shutil.rmtree(source)
    done = subprocess.run(
        ["bash", "-ec", USE], cwd=tmp_path, env=environment, check=True, stdout=subprocess.PIPE
    )

    assert done.stdout.decode().startswith(str(tmp_path / "install"))
    assert (tmp_path / "run" / "bag" / "metadata.yaml").is_file()
    share = tmp_path / "install" / "single_dir_estimator" / "share" / "single_dir_estimator"
    for file in ("launch/simulation.launch.py", "config/estimator.yaml", "resource/estimator.rviz"):
        assert (share / file).is_file()
