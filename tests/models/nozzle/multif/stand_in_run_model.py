"""Stands in for MULTI-F's runModel.py. It checks the files that it gets, and computes no physics.

It runs under Python 2 and 3. The variable STAND_IN_FAILURE picks one of the real program's failures.
"""

import json
import math
import optparse
import os
import subprocess
import sys
import time

ROOT = os.path.dirname(os.path.abspath(__file__))  # noqa: PTH100, PTH120
FAILURE = os.environ.get("STAND_IN_FAILURE")


def read(path):
    with open(path) as file:  # noqa: PTH123
        return file.read()


def write(path, text, mode="w"):
    with open(path, mode) as file:  # noqa: PTH123
        file.write(text)


def refuse(message):
    sys.stderr.write("  ## ERROR : " + message + "\n")
    sys.exit(0)


def items(value):
    return [item.strip() for item in value.strip("()").split(",")]


def read_config(path):
    config = {}
    for line in read(path).splitlines():
        if "=" in line and not line.startswith("%"):
            key, value = (part.strip() for part in line.split("=", 1))
            assert key not in config, "repeated key " + key
            config[key] = value
    return config


def read_level(config, position, branch):
    tags = items(config["FIDELITY_LEVELS_TAGS"])
    if not 0 <= position < len(tags) or FAILURE == "bad level":
        refuse("the fidelity level is not defined")
    fields = config["DEF_" + tags[position]].strip("()").split(",")
    assert fields[:2] + fields[3:5] == ["EULER", "2D", "AEROTHERMOSTRUCTURAL", "LINEAR"]
    if branch == "develop":
        assert fields[6:] == ["ELLIPTICAL_NO_EDGE"]
    s = 0.5 if branch == "master" and len(fields) > 6 else float(fields[5])
    if not 0 <= s <= 1:
        refuse("the structural level must be from 0 to 1")
    return ["COARSE", "MEDIUM", "FINE"].index(fields[2]), s


def read_inputs(config):
    listed = items(config["DV_LIST"])
    slots = [listed[i] for i in range(0, len(listed), 2) for _ in range(int(listed[i + 1]))]
    lines = read(config["INPUT_DV_NAME"]).splitlines()
    if len(lines) != len(slots) or FAILURE == "bad input":
        refuse("wrong number of design variables")
    inputs = {}
    for index, line in enumerate(lines):
        if len(line.split()) != 1:
            refuse("a blank line or a label in the input")
        inputs.setdefault(slots[index], []).append(float(line))
    return inputs


def respond(inputs, mesh, s):
    """Smooth and positive, near the real outputs in size, with errors that fall as the levels rise."""
    x = {name: values[0] for name, values in inputs.items()}
    flow, structure = 0.02 / 4**mesh, 0.03 * math.exp(-4 * s)
    heat = x["INLET_TSTAG"] / 955 * (x["HEAT_XFER_COEF_TO_ENV"] / 12.62) ** -0.2
    strain = x["CMC_THERMAL_EXPANSION_COEF"] * (x["INLET_TSTAG"] - x["ATM_TEMP"])
    return {
        "MASS": (0.05 * x["CMC_DENSITY"] + 0.08 * x["GR-BMI_DENSITY"]) * (1 - structure / 30),
        "THRUST": (0.28 * x["INLET_PSTAG"] - 0.46 * x["ATM_PRES"]) * (1 - flow * heat),
        "LOAD_LAYER_INSIDE_PN_TEMP_RATIO": 380 * heat / x["GR-BMI_MAX_SERVICE_TEMPERATURE"] * (1 + flow),
        "THERMAL_LAYER_PN_FAILURE_CRITERIA": 1.4 * strain / x["CMC_PRINCIPLE_FAILURE_STRAIN"] * (1 + structure + flow),
        "SU2_RESIDUAL": 2.5 if FAILURE == "not converged" else (6.2, 6.1, 2.3)[mesh],
    }


def spoil(values, branch):
    if FAILURE == "never computed":
        values["MASS"] = -1
    elif FAILURE == "structure file missing":
        print("WARNING: could not open a result file")
        values["THERMAL_LAYER_PN_FAILURE_CRITERIA"] = -2 if branch == "develop" else 0
    elif FAILURE == "no wall data":
        print("ERROR: BOUNDARY.txt could not be written")
    elif FAILURE == "not converged, says the log":
        print("Residual reduction = 3.25")
    elif FAILURE == "no residual":
        values["SU2_RESIDUAL"] = -1
    elif FAILURE == "nan":
        values["THRUST"] = float("nan")
    elif FAILURE == "hang":
        time.sleep(600)


def main():
    parser = optparse.OptionParser()
    parser.add_option("-f")
    parser.add_option("-l", type="int")
    parser.add_option("-c", type="int")
    options, rest = parser.parse_args()
    branch = read(ROOT + "/BRANCH").strip()
    config = read_config(options.f)
    assert not rest and options.c >= 1
    assert config["INPUT_DV_FORMAT"] == "PLAIN" and config["OUTPUT_FORMAT"] == "DAKOTA"
    assert config["MISSION"] == "0", "the example's other keys must be kept"
    assert config.get("SU2_RUN") or os.environ.get("SU2_RUN"), "SU2_RUN is not set"
    if FAILURE == "traceback":
        raise OSError("aeros not found")
    os.mkdir("THERMOSTRUCTURAL")  # noqa: PTH102  (fails in a folder that has been used before)
    mesh, s = read_level(config, options.l, branch)
    inputs = read_inputs(config)
    if "SLURM_JOBID" in os.environ:
        subprocess.check_call(["srun", "-n", str(options.c), "sleep", "0.2"])
    if "STAND_IN_RECORD" in os.environ:
        record = {"mesh": mesh, "s": s, "cores": options.c, "inputs": inputs}
        write(os.environ["STAND_IN_RECORD"], json.dumps(record) + "\n", "a")
    values = respond(inputs, mesh, s)
    spoil(values, branch)
    lines = [format(values[name], ".16f") + " " + name + "\n" for name in items(config["OUTPUT_FUNCTIONS"])]
    write(config["OUTPUT_NAME"], "".join(lines[:1] if FAILURE in ("cut off", "name missing") else lines))
    sys.exit(1 if FAILURE == "cut off" else 0)


if __name__ == "__main__":
    main()
