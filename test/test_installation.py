"""What a machine may lack, and what installing may change on it."""

import os
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from single_dir_estimator.errors import InputError, missing_explained

ROOT = Path(__file__).parents[1]
REQUIREMENTS = subprocess.check_output(ROOT / "scripts/requirements/libraries", text=True).splitlines()
LIBRARIES = [re.match(r"[\w.]+", line)[0] for line in REQUIREMENTS]
MODULES = {"pyerfa": "erfa", "pyyaml": "yaml"}

KERNEL = """
from single_dir_estimator.compiling.jit import kernel

@kernel
def twice(x):
    return 2 * x

@kernel
def thrice(x):
    return 3 * x

print(twice(21), thrice(1))
"""


def run_kernels(folder, **environment):
    if not (folder / "kernels.py").exists():  # A newer file would void the cache.
        (folder / "kernels.py").write_text(KERNEL)
    others = {k: v for k, v in os.environ.items() if not k.startswith(("NUMBA_", "XDG_"))}
    command = [sys.executable, folder / "kernels.py"]
    environment = others | {"PYTHONPATH": f"{ROOT}:{others.get('PYTHONPATH', '')}"} | environment
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert done.stdout == "42 3\n"
    return done.stderr


def test_without_a_writable_cache_it_runs_and_warns_once(tmp_path):
    (tmp_path / "home").touch()  # A file can hold no folder, even for root.
    (warning,) = run_kernels(tmp_path, HOME=f"{tmp_path}/home").splitlines()
    assert "NUMBA_CACHE_DIR" in warning
    assert not list(tmp_path.rglob("*.nbi"))
    assert run_kernels(tmp_path, HOME=f"{tmp_path}/home", NUMBA_CACHE_DIR=f"{tmp_path}/cache") == ""
    assert len(list(tmp_path.glob("cache/**/*.nbi"))) == 2


def test_a_damaged_cache_is_compiled_again_and_mended(tmp_path):
    def mended(damages):
        """Damage a file of each kernel. Return whether all are as long as they were, after a run."""
        files = [next(cache.rglob(pattern)) for pattern in damages]
        sizes = [file.stat().st_size for file in files]
        for file, damaged in zip(files, damages.values(), strict=True):
            file.write_bytes(damaged(file.read_bytes()))
        assert run_kernels(tmp_path, NUMBA_CACHE_DIR=str(cache)) == ""
        return [file.stat().st_size for file in files] == pytest.approx(sizes, rel=0.05)

    run_kernels(tmp_path, NUMBA_CACHE_DIR=str(cache := tmp_path / "cache"))
    assert mended({"*twice*.nbi": lambda _: b"", "*thrice*.nbc": lambda whole: whole[: len(whole) // 2]})
    assert mended({"*twice*.nbc": lambda _: bytes(64), "*thrice*.nbi": lambda whole: whole[:40]})


@pytest.mark.parametrize("given, used", [({}, "1"), ({"OPENBLAS_NUM_THREADS": "2"}, "2")])
@pytest.mark.parametrize("executable", ["single-dir-estimator", "estimator_node", "simulator_node"])
def test_an_executable_gives_blas_one_thread_unless_told_otherwise(executable, given, used):
    """The setting counts only if it is there when NumPy is first imported."""
    program = f"""
import os, runpy, sys
def watch(event, arguments):
    if event == "import" and arguments[0] == "numpy":
        print(os.environ.get("OPENBLAS_NUM_THREADS"), flush=True)
        os._exit(0)
sys.addaudithook(watch)
sys.argv = ["{executable}", "simulate", "paper", "--out", "never_written"]
runpy.run_path("scripts/bin/{executable}", run_name="__main__")
"""
    others = {key: value for key, value in os.environ.items() if key != "OPENBLAS_NUM_THREADS"}
    output = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, env=others | given, text=True)
    assert output.split() == [used]


@pytest.mark.parametrize("library", LIBRARIES)
def test_each_missing_library_gets_one_line_on_how_to_install_it(library):
    line = f"^{library} is not installed: run `pip install -U {library}`"
    with pytest.raises(InputError, match=line), missing_explained():
        raise ModuleNotFoundError(name=MODULES.get(library, library))


def test_another_failed_import_is_not_explained_away():
    with pytest.raises(ModuleNotFoundError), missing_explained():
        import single_dir_estimator.nothing  # noqa: F401


def without(modules, *arguments):
    program = (
        f"import sys; sys.modules.update(dict.fromkeys({modules}));"
        "from single_dir_estimator.cli import main; sys.exit(main())"
    )
    command = [sys.executable, "-c", program, *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("module", "arguments"),
    [
        ("ppigrf", ["cubesat_real"]),
        ("rosbags", ["paper_blind", "--bag"]),
        ("cvxpy", ["paper", "--set", "paper.union=lmi"]),
    ],
)
def test_a_command_names_the_library_that_it_lacks(tmp_path, module, arguments):
    done = without([module], "simulate", *arguments, "--out", tmp_path / "run")
    assert done.returncode == 2
    (line,) = done.stderr.splitlines()
    assert f"pip install -U {module}" in line


def test_a_plain_run_needs_none_of_the_special_libraries(tmp_path):
    special = ["cvxpy", "rosbags", "sgp4", "erfa", "ppigrf", "openpyxl", "matplotlib"]
    assert without(special, "simulate", "paper", "--out", tmp_path / "run").returncode == 0


def test_rosdep_is_asked_for_nothing_from_pip_and_for_a_bag_player_with_its_storage():
    keys = {
        each.text for each in ElementTree.parse(ROOT / "package.xml").iter() if each.tag.endswith("depend")
    }
    assert not {key for key in keys if key.endswith("-pip")}
    assert {"python3-venv", "rosbag2"} <= keys


def test_the_environment_keeps_the_systems_numpy(tmp_path):
    """pip is only asked for its help, so that nothing is fetched."""
    command = [ROOT / "scripts/make-venv", tmp_path / "my venv", "--help"]
    subprocess.run(command, env=os.environ | {"PYTHON": sys.executable}, capture_output=True, check=True)
    assert (tmp_path / "my venv" / "constraints.txt").read_text() == f"numpy=={np.__version__}\n"
    assert "my%20venv/constraints.txt" in (tmp_path / "my venv" / "pip.conf").read_text()
    assert (tmp_path / "my venv" / "COLCON_IGNORE").exists()


def test_the_environment_is_not_made_among_other_files(tmp_path):
    (tmp_path / "notes.txt").touch()
    done = subprocess.run([ROOT / "scripts/make-venv", tmp_path], capture_output=True, text=True)
    assert (done.returncode, [each.name for each in tmp_path.iterdir()]) == (2, ["notes.txt"])


def test_the_launch_files_keep_their_names():
    names = {each.name for each in (ROOT / "launch").glob("*.py")}
    assert names >= {"estimator.launch.py", "replay.launch.py", "simulation.launch.py"}
