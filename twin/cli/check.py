"""`twin check`."""

from typing import TYPE_CHECKING

from twin.cli.options import PlantFile

if TYPE_CHECKING:
    from twin.plant.plant import Plant


def _show_coverage(plant: "Plant") -> None:
    from twin.diagnosis.coverage import coverage

    print(f"\n{'fault':22}{'detected':10}{'placed':8}cannot be told from")
    for row in coverage(plant):
        remark = f"(needs {row.needs})" if row.needs else ", ".join(row.confused_with)
        print(f"{row.fault:22}{'yes' if row.detected else 'no':10}{'yes' if row.placed else 'no':8}{remark}".rstrip())


def check(plant: PlantFile) -> None:
    """Check a plant file, and tell which faults its sensors can detect and separate."""
    from twin.plant.plant import load_plant

    loaded = load_plant(plant)
    calibrated = (
        f"calibrated on {loaded.calibration.samples} samples" if loaded.calibration.samples else "not calibrated"
    )
    print(f"{plant} is valid: {loaded.name}, {len(loaded.measured)} signals, {calibrated}.")
    _show_coverage(loaded)
