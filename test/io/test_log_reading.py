import random
import tracemalloc
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest
from io_samples import EPOCH, PARAMS, log_lines, measurements

from single_dir_estimator.errors import InputError
from single_dir_estimator.io import recording
from single_dir_estimator.io.parameter_files import load_parameters
from single_dir_estimator.io.recording import Recording
from single_dir_estimator.io.tables import reader as tables
from single_dir_estimator.io.tables.logs import read_logs

LINES = log_lines(20, EPOCH)
CLEAN = "\n".join(LINES) + "\n"
HEADER = LINES[0] + "\n"


@pytest.fixture
def parameters(tmp_path):
    (tmp_path / "params.yaml").write_text(PARAMS)
    return load_parameters(tmp_path / "params.yaml")


@pytest.fixture
def read(tmp_path, parameters, monkeypatch):
    """Reads in small blocks, so that every test crosses their edges."""
    monkeypatch.setattr(tables, "BLOCK_ROWS", 7)
    monkeypatch.setattr(recording, "CHUNK", 8)

    def read(content):
        (tmp_path / "log.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        with Recording(parameters) as inputs:
            read.warnings = read_logs([tmp_path / "log.csv"], parameters, inputs)
            read.origin = inputs.origin()
            return np.concatenate(list(inputs.chunks()))

    return read


def each_row(change):
    return "\n".join(",".join(change(line.split(","))) for line in LINES)


def iso(hours, ending):
    def spell(stamp):
        local = datetime.fromtimestamp(stamp // 10**9, timezone(timedelta(hours=hours)))
        return f"{local:%Y-%m-%dT%H:%M:%S}.{stamp % 10**9:09d}{ending}"

    return "\n".join(log_lines(20, EPOCH, spell))


VARIANTS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page": ("Messung bei 20 °C\n" + CLEAN).encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": each_row(lambda cells: [f'"{cell.replace(".", ",")}"' for cell in cells]),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", " , "),
    "header's spelling": CLEAN.replace(LINES[0], "Time (s), SENSOR,X,Y,Z,Ref X,ref y,REF_Z"),
    "sensor's case": CLEAN.replace("sun", "Sun"),
    "column order": each_row(reversed),
    "extra columns": each_row(lambda cells: ["7", *cells, '"a, b"']),
    "no trailing cells": CLEAN.replace(",,,\n", "\n"),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "empty rows": CLEAN.replace("\n", "\n\n,,,,,,,\n"),
    "title and comment": 'Flight 3, "time, sensor\n\n' + CLEAN + "# the end\n",
    "units": CLEAN.replace(HEADER, HEADER + "[s],,m/s2,m/s2,m/s2\n"),
    "joined files": "\n".join([*LINES[:9], LINES[0], *LINES[9:]]),
    "minus sign": CLEAN.replace(",-", ",\u2212"),
    "iso utc": iso(0, "Z"),
    "iso offset": iso(-3.5, "-03:30"),
    "iso without a zone": iso(0, ""),
    "shuffled": "\n".join([LINES[0], *random.Random(1).sample(LINES[1:], len(LINES) - 1)]),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_a_log_reads_the_same_however_it_was_saved(read, name):
    records = read(VARIANTS[name])
    stamps, sensors, vectors, references = zip(*measurements(20, EPOCH), strict=True)
    assert records["stamp"].tolist() == list(stamps)
    assert [("gyro", "torque", "sun", "mag")[source] for source in records["source"]] == list(sensors)
    np.testing.assert_array_equal(records["vector"][:, :3], vectors)
    np.testing.assert_array_equal(records["reference"], [each or [np.nan] * 3 for each in references])
    assert read.origin == EPOCH // 10**9
    assert ["out of order" in warning for warning in read.warnings] == [True] * (name == "shuffled")


FAULTS = [
    ("", "no header"),
    (HEADER, "no rows"),
    (HEADER + "0,gyro,1,0,0", "no directions"),
    ("time,sensor,x,y\n1,sun,1,0", "line 1: the header lacks z"),
    ("time,sensor,x,y,z,ref_x\n", "lacks ref_y, ref_z"),
    ("time,sensor,x,y,z,X\n", "two columns are named x"),
    ("tick,sensor,x,y,z\n", "lacks time"),
    ("title\n" + HEADER + "\n1,sun,1,0,abc", "line 4: z: 'abc' is not a number"),
    (HEADER + "1,moon,1,0,0", "line 2: sensor 'moon'"),
    (HEADER + "1,mag,1,0,0,,,", "line 2: has no reference"),
    (HEADER + "1,sun,1,0", "line 2: has 4 of 8 cells"),
    ("time,sensor,x,y,z\n1,sun,0,5,0,5,0,1", "line 2: has 8 cells"),
    (HEADER + ",sun,1,0,0", "line 2: time: '' is not a time"),
    (CLEAN + "nan,sun,1,0,0", "line 62: time: 'nan' is not a time"),
    (HEADER + "01/02/2027 10:00,sun,1,0,0", "is not a time"),
    (HEADER + "2027-02-30T10:00:00Z,sun,1,0,0", "line 2: time: .* is not a time"),
    (CLEAN + "1800000000123,sun,1,0,0", "line 62: .*milli"),
    (CLEAN + "2027-01-15T10:00:00Z,sun,1,0,0", "line 62: .*use one kind"),
    (HEADER + "2027-01-15T10:00Z,sun,1,0,0\n2027-01-15T10:01,sun,1,0,0", "line 3: .*without a zone"),
    ("time;sensor;x;y;z\n0,5;sun;1.234;0;0", "line 2: the '.' in 1.234 may"),
    ("time\tsensor\tx\ty\tz\n1\tsun\t1,234\t0\t0", "line 2: the ',' in 1,234 may"),
    (HEADER + '0.5,sun,"-1,234",0,0', "line 2: the ',' in 1,234 may"),
    (CLEAN + "#DIV/0!,sun,1,0,0", "line 62: time: '#DIV/0!' is not a time"),
    ("time,sensor,x,y,z,note\n" + '1,sun,1,0,0,"oops\n' + "2,sun,1,0,0,\n" * 3, "line 2: a quote runs on"),
    (HEADER + "1" * 70_000, "line 2: passes the limit"),
    (b"PK\x03\x04", "workbook"),
    (b"\x89MCAP0\r\n", "use `replay`"),
]


@pytest.mark.parametrize(("content", "message"), FAULTS, ids=[message for _, message in FAULTS])
def test_a_fault_names_the_file_the_line_and_the_cause(read, content, message):
    with pytest.raises(InputError, match=f"log.csv: .*{message}"):
        read(content)


def test_bad_values_are_left_for_the_estimator_to_count(read):
    records = read(HEADER + "1,sun,nan,,#N/A\n2,mag,1,0,0,nan,nan,nan\n3,mag,0,0,0,,,")
    assert np.isnan(records["vector"][:, :3][0]).all()
    assert not records["reference"][1:].any()


@pytest.mark.parametrize("cells", ["1,234;1.234,5;2.5e-5", "1.234;1,234.5;2,5e-5"])
def test_both_marks_are_refused_only_where_one_may_group_thousands(read, cells):
    with pytest.raises(InputError, match="may be a decimal mark"):
        read(f"time;sensor;x;y;z\n1;sun;{cells}")
    records = read(f"time;sensor;x;y;z\n1;sun;{cells.replace('234;', '25;')}")
    assert records["vector"][:, :3].tolist() == [[1.25, 1234.5, 2.5e-5]]


def test_unused_and_absent_sources_are_told(read):
    assert len(read(HEADER + "1,sun,1,0,0\n1,torque,1,0,0")) == 1
    causes = [warning.split(": ", 1)[1] for warning in read.warnings]
    assert causes == [
        "has no gyro rows",
        "has no mag rows",
        "its 1 torque rows are not used, since model is gyro",
    ]


def test_a_stray_zero_time_does_not_cost_the_others_their_nanoseconds(read):
    read(CLEAN + "0,sun,1,0,0")
    assert read.origin == EPOCH // 10**9 + 1


def test_memory_does_not_grow_with_an_ordered_log(tmp_path, parameters, monkeypatch):
    monkeypatch.setattr(tables, "BLOCK_ROWS", 100)
    monkeypatch.setattr(recording, "CHUNK", 100)

    def peak(count):
        (tmp_path / "log.csv").write_text("\n".join(log_lines(count)))
        tracemalloc.start()
        with Recording(parameters) as inputs:
            read_logs([tmp_path / "log.csv"], parameters, inputs)
            assert sum(map(len, inputs.chunks())) == 3 * count
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(5000) < 1.3 * peak(500)
