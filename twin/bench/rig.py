"""The other direction: the criteria judge a physical rig, or its logs, against the model."""

import asyncio
import time
from collections.abc import Sequence
from pathlib import Path

from twin.bench.judge import Judge
from twin.bench.run import every, run_name
from twin.pipeline.logs import PlantLogs, no_usable_sample
from twin.pipeline.monitor import Monitor
from twin.pipeline.warm_up import warm_up
from twin.plant.plant import Plant
from twin.progress import Progress
from twin.report.outputs import Outcome, new_folder, open_outputs
from twin.service.service import OnResults, open_service, pause


def judge_logs(plant: Plant, logs: Sequence[Path], judge: Judge, out: Path, progress: Progress) -> Outcome:
    source, monitor = PlantLogs(plant, logs, progress), Monitor(plant)
    with open_outputs(out, monitor) as outputs:
        for samples in source:
            every(judge.add, outputs.add)(monitor.process(samples))
            progress("Judging", source.reader.progress)
        if not monitor.screen.has_been_usable:
            raise no_usable_sample(plant, logs, monitor.screen)
        return outputs.finish(source.reader.report, bench=judge.summary(True))


async def judge_rig(
    plant: Plant, duration_s: float, judge: Judge, out: Path, show: OnResults, stop: asyncio.Event
) -> Outcome:
    """Read the plant file's own sources in real time. Nothing is written to them."""
    run, period_ms = run_name("rig"), plant.settings.sampling.period_ms
    with new_folder(out):
        async with open_service(plant, out / "journal.sqlite", run) as service:
            warm_up(plant)
            with open_outputs(out, service.monitor) as outputs:
                first_ms, began, elapsed_ms = round(time.time() * 1e3), time.monotonic(), 0
                while not stop.is_set():
                    every(judge.add, outputs.add, show)(await service.sample(first_ms + elapsed_ms))
                    if elapsed_ms >= duration_s * 1e3:
                        break
                    elapsed_ms = (int((time.monotonic() - began) * 1e3) // period_ms + 1) * period_ms
                    await pause(stop, began + elapsed_ms / 1e3 - time.monotonic())
                return outputs.finish(bench=judge.summary(not stop.is_set()))
