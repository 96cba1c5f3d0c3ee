"""The plant's notification targets, checked before anything is written."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from adapters.errors import InputError
from adapters.notify import Notifier, Target
from twin.plant.plant import Plant


def targets_of(plant: Plant) -> list[Target]:
    targets = []
    for number, settings in enumerate(plant.settings.alerts.notify, 1):
        try:
            targets.append(Target(settings.url_env))
        except InputError as error:
            raise InputError(f"{plant.path}: alerts.notify[{number}].url_env: {error}") from None
    return targets


@contextmanager
def notifying(journal: Path, targets: Sequence[Target]) -> Iterator[list[Notifier]]:
    with ExitStack() as stack:
        yield [stack.enter_context(Notifier(journal, target)) for target in targets]
