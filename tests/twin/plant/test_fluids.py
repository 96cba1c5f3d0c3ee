import numpy as np
import platformdirs
import pytest

from twin.plant.fluids import fluid_table


@pytest.mark.parametrize("kept_bytes", [None, 0, 1000], ids=["whole", "empty", "cut off"])
def test_cached_table_equals_a_fresh_one_even_after_damage(tmp_path, monkeypatch, kept_bytes):
    monkeypatch.setattr(platformdirs, "user_cache_path", lambda _: tmp_path)
    fresh = fluid_table.__wrapped__("therminol-66")
    (saved,) = tmp_path.iterdir()
    saved.write_bytes(saved.read_bytes()[:kept_bytes])
    for again, expected in zip(fluid_table.__wrapped__("therminol-66"), fresh, strict=True):
        assert type(again) is type(expected)
        assert np.array_equal(again, expected)
