"""Builds and runs one bench with cocotb's runner.

The runner reads the environment, calls `sys.exit` and cannot be interrupted, so it gets a process of its
own. This file is run by path, in the build folder, and imports nothing of nanorx.
"""

import json
import sys
from pathlib import Path

BUILD_FAILED = 3


def main() -> None:
    from cocotb_tools.runner import Verilog, get_runner

    plan = json.loads(Path("plan.json").read_text(encoding="utf-8"))
    runner = get_runner(plan["simulator"])
    common = {
        "hdl_toplevel": plan["top"],
        "build_dir": ".",
        "waves": plan["waves"],
        "timescale": ("1ns", "1ps"),
    }
    try:
        runner.build(
            sources=[Verilog(source) for source in plan["sources"]],
            includes=plan["includes"],
            defines=plan["defines"],
            parameters=plan["parameters"],
            build_args=plan["build_arguments"],
            always=True,
            log_file="build.log",
            **common,
        )
    except (RuntimeError, SystemExit):
        sys.exit(BUILD_FAILED)
    Path("heartbeat").touch()
    runner.test(
        test_module=plan["bench"],
        hdl_toplevel_lang="verilog",
        plusargs=["+dumpfile_path=waves.fst"],  # Icarus cannot open a path with letters outside ASCII
        results_xml="results.xml",
        log_file="run.log",
        **common,
    )


if __name__ == "__main__":
    main()
