"""Gives a live run's results to its judge and its output files."""

from twin.bench.judge import Judge
from twin.report.outputs import Outputs
from twin.service.service import OnResults
from twin.service.watch import FieldResults


def recording(judge: Judge, outputs: Outputs) -> OnResults:
    def record(sample: FieldResults) -> None:
        (results,) = sample.loops
        outputs.table.write(results)
        for listener in (judge, outputs):
            listener.count(results)
            listener.revise(sample.alerts)

    return record
