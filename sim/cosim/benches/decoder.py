"""A decoder that takes counts: at full speed, then again with idle gaps and back-pressure."""

from typing import Any

import cocotb

from ..agents import Driver, Monitor, sample
from .common import bench, parameters_of, require_parameters, scoring, start_clock

_TRAFFIC_READS_WITH_GAPS = 1000


@cocotb.test()
async def decoder_agrees(dut: Any) -> None:
    with bench() as (job, outcome), scoring(job, outcome) as scoreboard:
        require_parameters(parameters_of(dut, job.parameters), job.parameters)
        limit = job.timeout_cycles
        driver = Driver(
            dut,
            scoreboard,
            job.ports,
            cycles_per_read=job.cycles_per_read,
            timeout_cycles=limit,
            seed=job.seed,
        )
        monitor = Monitor(dut, scoreboard, job.ports, timeout_cycles=limit, seed=job.seed + 1)
        start_clock(getattr(dut, job.ports.clock))
        if job.internals:
            dut.table_write.value = 0
        for hindered in (False, True):
            driver.gaps, monitor.back_pressure = (0.4, 0.7) if hindered else (0.0, 0.0)
            for run in job.runs:
                await driver.reset(f"{run.label}, with gaps and back-pressure" if hindered else run.label)
                before = scoreboard.symbols
                arrivals = run.arrivals[: _TRAFFIC_READS_WITH_GAPS if hindered and run.traffic else None]
                for read, each in enumerate(arrivals.tolist()):
                    await driver.send_read(*each, align=read in run.aligns)
                    if job.internals:
                        scoreboard.check_read(
                            *map(sample, (dut.counts, dut.states, dut.totals, dut.threshold))
                        )
                await monitor.drain()
                if job.internals:
                    scoreboard.check_flags({"accumulator_overflow": sample(dut.accumulator_overflow)})
                if run.traffic and not hindered:
                    outcome.traffic_symbols += scoreboard.symbols - before
