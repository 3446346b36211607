"""Small cases and checks shared by the tests of output, restart and the command line."""

import csv
import json
import subprocess
import sys
import time
import xml.etree.ElementTree as ElementTree

import h5py
import numpy as np
import pytest
from support import launcher

import silf2

COLUMN = """
[units]
length = "cm"
time = "h"

[domain]
size = [50]
cells = [25]

[[soil]]
texture = "loam"

[initial]
head = -100

[[boundary]]
on = "top"
type = "flux"
flux = { times = [0, 0.7, 1.2], values = [0.3, 0.5, 0.4] }
inflow_concentration = { salt = 1.0 }

[[boundary]]
on = "bottom"
type = "free-drainage"

[[solute]]
name = "salt"
initial = 0.1
longitudinal_dispersivity = 2

[time]
end = 2

[output]
every = 0.5
probes = { upper = [45], lower = [10] }
"""

# More water than a closed column can hold.
OVERFULL = {
    "boundary.0.flux": 0.9,
    "boundary.1.type": "flux",
    "boundary.1.flux": 0,
    "initial.head": -10,
    "time.end": 10,
}


def case_file(folder):
    path = folder / "column.toml"
    path.write_text(COLUMN)
    return path


def column(folder, changes=None):
    return silf2.Case.load(case_file(folder), changes)


def box(dimension):
    """Changes that widen the column to a section or a block."""
    return {
        "domain.size": [20, 10, 50][-dimension:],
        "domain.cells": [3, 2, 10][-dimension:],
        "output.probes": {"upper": [5, 5, 45][-dimension:]},
    }


def options(changes):
    return [word for key, value in changes.items() for word in ("--set", f"{key}={_toml(value)}")]


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + "}"
    return json.dumps(value)


def start(*args, ranks=1, **keywords):
    command = [*launcher(ranks), sys.executable, "-m", "silf2", *map(str, args)]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, **{**streams, **keywords})


def wait_until(condition, process):
    deadline = time.monotonic() + 300
    while not condition():
        if process.poll() is not None or time.monotonic() > deadline:
            process.terminate()
            pytest.fail(f"The run did not get there: {process.communicate()}")
        time.sleep(0.002)


def rows(folder, name="balance.csv"):
    if not (folder / name).exists():
        return []
    with (folder / name).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def summary(folder):
    def refuse(constant):
        raise ValueError(f"{constant} is not JSON")

    return json.loads((folder / "summary.json").read_text(), parse_constant=refuse)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def indexed_times(folder):
    """The times in fields.xdmf, having read from fields.h5 every array that it names."""
    tree = ElementTree.parse(folder / "fields.xdmf")
    with h5py.File(folder / "fields.h5", "r") as file:
        for item in tree.iter("DataItem"):
            values = file[item.text.removeprefix("fields.h5:")][()]
            assert " ".join(map(str, values.shape)) == item.get("Dimensions")
            assert "water_content" not in item.text or values.min() > 0
    return [float(element.get("Value")) for element in tree.iter("Time")]


def assert_same_run(result, reference, tolerance=1e-7):
    """Every file holds each of the reference's times once, with its numbers."""
    times = reference.times.tolist()
    assert result.summary["status"] == reference.summary["status"]
    assert result.times.tolist() == times
    assert indexed_times(result.folder) == times
    assert [float(row["time"]) for row in rows(result.folder)] == times
    probe_times = [float(row["time"]) for row in rows(result.folder, "probes.csv")]
    assert probe_times == np.repeat(times, len(reference.probes)).tolist()
    close = {"rtol": tolerance, "atol": tolerance}
    for name in [*reference.field_names, "darcy_flux"]:
        np.testing.assert_allclose(result.field(name), reference.field(name), **close)
    for name, values in reference.balance.items():
        np.testing.assert_allclose(result.balance[name], values, **close, err_msg=name)
    np.testing.assert_allclose(result.step_sizes, reference.step_sizes, **close)
    assert result.summary["steps"] == reference.summary["steps"]
