import pytest
from io_samples import PARAMS

from single_dir_estimator.errors import InputError
from single_dir_estimator.io.parameter_files import (
    load_parameters,
    parse_assignment,
    read_parameter_file,
    write_parameter_file,
)


@pytest.fixture
def save(tmp_path):
    def save(content, name="params.yaml"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


def section(name, line):
    return f"{name}:\n  ros__parameters:\n    {line}\n"


VARIANTS = {
    "byte-order mark": PARAMS.encode("utf-8-sig"),
    "utf-16": PARAMS.replace("\n", "\r\n").encode("utf-16"),
    "code page": ("# 0.5°\n" + PARAMS).encode("cp1252"),
    "document marks": f"---\n{PARAMS}...\n",
    "trailing tabs": PARAMS.replace("\n", "\t\n"),
    "typography": PARAMS.replace("  ", "\u00a0 ").replace("guaranteed", "“guaranteed”"),
    "the node's name": PARAMS.replace("/**", "attitude_estimator"),
    "a namespace": PARAMS.replace("/**", "/sat/attitude_estimator"),
    "a renamed node": PARAMS.replace("/**", "adcs") + section("camera", "model: pinhole"),
    "no section": "\n".join(line[4:] for line in PARAMS.splitlines()[2:]),
    "dotted": PARAMS.replace("initial: {attitude_bound: 0.2}", "initial.attitude_bound: .2"),
    "merge key": PARAMS.replace("sun: {", "sun: {<<: {bound: 1, type: vector3}, "),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_a_file_reads_the_same_however_it_was_saved(save, name):
    parameters = load_parameters(save(VARIANTS[name]))
    assert parameters["gyro.bound"] == 0.001
    assert parameters == load_parameters(save(PARAMS))


def test_later_files_and_overrides_win_key_by_key(save):
    later = save(section("/**", "sensor: {sun: {bound: 0.03}, mag: {bound: 0.04}}"), "later.yaml")
    parameters = load_parameters(save(PARAMS), later, overrides={"sensor": {"mag": {"bound": 0.05}}})
    assert (parameters["sensor.sun.bound"], parameters["sensor.mag.bound"]) == (0.03, 0.05)
    assert parameters["sensor.sun.reference"] == (1.0, 0.0, 0.0)


def test_a_node_takes_its_own_section_over_the_wildcards(save):
    nested = "right:\n  attitude_estimator:\n    ros__parameters: {a: 3}\n"
    path = save(section("/left/attitude_estimator", "a: 2") + nested + section("/**", "{a: 1, b: 1}"))
    assert read_parameter_file(path, "/left/attitude_estimator") == {"a": 2, "b": 1}
    assert read_parameter_file(path, "/right/attitude_estimator") == {"a": 3, "b": 1}
    assert read_parameter_file(path, "attitude_simulator") == {"a": 1, "b": 1}
    with pytest.raises(InputError, match="choose one with --node"):
        read_parameter_file(path)


def test_a_fault_names_the_file_that_gave_the_key(save):
    with pytest.raises(InputError, match=r"^\S*later.yaml: gyro.bound"):
        load_parameters(save(PARAMS), save(section("/**", "gyro.bound: -1"), "later.yaml"))


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{n}: &a{n} [{f'*a{n - 1}, ' * 9}]\n" for n in range(1, 10))
FAULTS = [
    ("", "holds no parameters"),
    ("time,sensor,x,y,z\n", "holds no parameters"),
    (PARAMS + "    method: paper\n", "line 11: method is given twice"),
    (PARAMS + "\tmax_lag: 1\n", "line 11: .*no tab"),
    (PARAMS + "    max_lag: 0,5\n", "line 11: 0,5 has a comma"),
    (PARAMS + "    max_lag: [1\n", "brackets from line 11"),
    (PARAMS + "  max_lag: 1\n", "max_lag: stands outside"),
    (PARAMS + "    max_lag:\n", "line 11: max_lag has no value"),
    (PARAMS + "---\n" + PARAMS, "several YAML documents"),
    (PARAMS.replace("__", "_"), "two underscores"),
    (PARAMS.replace("guaranteed", "s\xfbr").encode("cp1252"), "line 3: .* is not UTF-8"),
    (PARAMS + "\x01", "line 11: holds a control character"),
    (section("camera", "fps: 30"), "has sections for /camera"),
    ("a: " + "[" * 100_000, "nested deeper than the limit"),
    ("a: &a [*a]", "nested deeper than the limit"),
    (BOMB, "limit of 20,000"),
    ("#" * 1_000_001, "limit of 1,000,000"),
]


@pytest.mark.parametrize(("content", "message"), FAULTS, ids=[message for _, message in FAULTS])
def test_a_fault_names_the_file_and_the_cause(save, content, message):
    with pytest.raises(InputError, match=f"params.yaml: .*{message}"):
        load_parameters(save(content))


def test_assignments_are_spelt_as_in_files():
    assert parse_assignment("a.b=1e-8") == ("a.b", 1e-8)
    assert parse_assignment("a:=[1, 2.5]") == ("a", [1, 2.5])
    assert parse_assignment("a=False") == ("a", False)
    assert parse_assignment("a=/imu/data") == ("a", "/imu/data")
    with pytest.raises(InputError, match="NAME=VALUE"):
        parse_assignment("method")


def test_written_parameters_read_back(save, tmp_path):
    parameters = load_parameters(save(PARAMS), overrides={"gyro.bound": 1e-8, "world_frame": "on"})
    write_parameter_file(tmp_path / "copy.yaml", parameters.given)
    assert load_parameters(tmp_path / "copy.yaml") == parameters
