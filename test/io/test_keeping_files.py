"""No command loses a file: not an input, not a user's, and not an older output when the run fails."""

import os
from pathlib import Path

import pytest
from io_samples import PARAMS, log_lines, measurements, run, write_bag

from single_dir_estimator.io import offline
from single_dir_estimator.io.files import all_or_none, whole_file

ESTIMATE = ("estimate", "log.csv", "--params", "params.yaml")
SIMULATE = ("simulate", "pendulum", "--set", "simulation.duration=1")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("params.yaml").write_text(PARAMS)
    Path("log.csv").write_text("\n".join(log_lines(20)))


def everything():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def refusal(capsys, *arguments):
    before = everything()
    assert run(*arguments) == 2
    assert everything() == before
    return capsys.readouterr().err


@pytest.mark.parametrize(
    "name",
    ["absent/../log.csv", "a/b/../../log.csv", "soft.csv", "hard.csv", "here/log.csv", "absent/../soft.csv"],
)
@pytest.mark.parametrize(
    "command",
    [(*ESTIMATE, "--out"), (*ESTIMATE, "--out", "out.csv", "--calibration"), ("report", "log.csv", "--out")],
)
def test_no_path_or_link_leads_an_output_onto_an_input(capsys, command, name):
    Path("soft.csv").symlink_to("log.csv")
    Path("here").symlink_to(".")
    os.link("log.csv", "hard.csv")
    assert f"{name}: would write over the input log.csv" in refusal(capsys, *command, name)


@pytest.mark.parametrize("name", ["absent/../params.yaml", "absent/../log.csv"])
def test_init_replaces_nothing_by_any_path(capsys, name):
    assert "exists already" in refusal(capsys, "init", "log.csv", "--out", name)


@pytest.mark.parametrize("name", ["moved.mcap", "absent/../bag/out.csv"])
def test_the_files_of_an_input_bag_are_inputs_wherever_they_lie(capsys, name):
    write_bag(Path("bag"), measurements(3, 10**9))
    Path("bag/bag.mcap").rename("moved.mcap")
    Path("bag/bag.mcap").symlink_to("../moved.mcap")
    assert "over the input bag" in refusal(capsys, "replay", "bag", "--params", "params.yaml", "--out", name)


@pytest.mark.parametrize("directory", [".", "absent/.."])
@pytest.mark.parametrize("kept", ["params.yaml", "log.csv"])
def test_simulate_leaves_a_users_files(capsys, directory, kept):
    Path("log.csv" if kept == "params.yaml" else "params.yaml").unlink()
    assert f"{kept}: exists already" in refusal(capsys, *SIMULATE, "--out", directory)


@pytest.mark.parametrize("edited", ["params.yaml", "log.csv", "truth.csv"])
def test_simulate_replaces_its_own_files_only_while_they_are_unchanged(capsys, edited):
    assert run(*SIMULATE, "--out", "run") == run(*SIMULATE, "--seed", 1, "--out", "run") == 0
    with Path("run", edited).open("a") as file:
        file.write("# mine\n")
    assert f"{edited}: exists already" in refusal(capsys, *SIMULATE, "--out", "run")


def test_a_read_only_output_stays_and_a_private_one_stays_private(capsys):
    Path("out.csv").write_text("older")
    Path("out.csv").chmod(0o444)
    assert "out.csv: is read-only" in refusal(capsys, *ESTIMATE, "--out", "new/a.csv", "--out", "out.csv")
    Path("out.csv").chmod(0o600)
    with whole_file(Path("out.csv")) as draft:
        draft.write_text("newer")
    assert (Path("out.csv").read_text(), Path("out.csv").stat().st_mode & 0o777) == ("newer", 0o600)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("--out", "a.aem", "--set", "world_frame=GCRF"), "a.aem: needs dates"),
        (("--out", "e.xlsx"), "e.xlsx: cannot be written as .xlsx; end its name in .csv or .aem or .mcap"),
        (("--out", "e.PNG"), "cannot be written as .png"),
        (("--calibration", "e.csv"), "cannot be written as .csv; end its name in .yaml"),
        (("--out", "out.csv/e.csv"), "lies inside another output"),
        (("--aem-version", "1.0"), "give a .aem"),
    ],
)
def test_an_output_that_cannot_be_written_is_refused_before_the_work(monkeypatch, capsys, arguments, cause):
    monkeypatch.delattr(offline, "run")
    Path("out.csv").write_text("older")
    assert cause in refusal(capsys, *ESTIMATE, "--out", "out.csv", *arguments)


def test_a_finished_file_waits_for_the_others():
    before = everything()
    with pytest.raises(OSError, match="full"), all_or_none():
        for name in ("log.csv", "new/out.csv"):
            with whole_file(Path(name)) as draft:
                draft.write_text("newer")
        raise OSError("The disk is full.")
    assert everything() == before
