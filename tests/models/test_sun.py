import numpy as np
import pandas as pd
import pvlib
import pytest

from models.sun import Site, erbs_dni, hottel_dni, sun_direction

ALMERIA = Site(37.09, -2.36, 500.0)
MIDSUMMER = pd.Timestamp("2016-06-21", tz="UTC").timestamp()


def sun_at(zenith: float) -> np.ndarray:
    return np.array([[0.0], [-np.sin(np.radians(zenith))], [np.cos(np.radians(zenith))]])


@pytest.mark.parametrize("site", [ALMERIA, Site(-23.5, 133.9, 1500.0), Site(5.0, -100.0, 0.0)])
def test_the_sun_is_where_pvlib_puts_it(site: Site) -> None:
    """Within 0.005°, a hundredth of the sun's width."""
    times = MIDSUMMER + np.arange(0, 365 * 86400, 700_001.0)
    position = pvlib.solarposition.get_solarposition(
        pd.to_datetime(times, unit="s", utc=True), site.latitude, site.longitude, site.altitude
    )
    zenith, azimuth = np.radians(position[["apparent_zenith", "azimuth"]].to_numpy().T)
    expected = np.array([np.sin(zenith) * np.sin(azimuth), np.sin(zenith) * np.cos(azimuth), np.cos(zenith)])
    miss = np.degrees(np.linalg.norm(sun_direction(site, times) - expected, axis=0))
    assert miss[expected[2] > 0.02].max() < 0.005


def test_a_time_gives_the_same_sun_alone_as_in_a_block() -> None:
    times = MIDSUMMER + np.array([-0.5, 0.0, 43210.7, 86399.9, 86400.0])
    alone = np.hstack([sun_direction(ALMERIA, times[i : i + 1]) for i in range(len(times))])
    assert np.array_equal(alone, sun_direction(ALMERIA, times))


def test_air_pressure_agrees_with_pvlib() -> None:
    assert Site(0, 0, 1050).air_pressure == pytest.approx(pvlib.atmosphere.alt2pres(1050), rel=1e-4)


@pytest.mark.parametrize(("clearness", "diffuse"), [(0.1, 0.991), (0.5, 0.65915), (0.85, 0.165)])
def test_erbs_gives_the_published_diffuse_fraction(clearness: float, diffuse: float) -> None:
    """One point on each branch of Erbs, Klein and Duffie (1982). At midsummer 1322 W/m² reach the atmosphere."""
    sun = sun_at(30)
    found = erbs_dni(clearness * 1322 * sun[2], sun, np.array([MIDSUMMER]))
    assert found == pytest.approx(clearness * 1322 * (1 - diffuse), rel=0.005)


@pytest.mark.parametrize(("ghi", "zenith"), [(-3.0, 30.0), (5.0, 89.9), (5.0, 120.0)])
def test_erbs_finds_no_beam_in_a_sensors_offset(ghi: float, zenith: float) -> None:
    assert erbs_dni(np.array([ghi]), sun_at(zenith), np.array([MIDSUMMER])) == 0


@pytest.mark.parametrize(("zenith", "dni"), [(36.409, 934.2), (52.809, 858.5), (95.0, 0.0)])
def test_hottel_agrees_with_a_separate_calculation(zenith: float, dni: float) -> None:
    """Hottel (1976) at 1050 m with no climate correction, worked for 1360.67 W/m² above the atmosphere."""
    assert hottel_dni(Site(35.4, 0, 1050), sun_at(zenith)) == pytest.approx(dni * 1367 / 1360.67, abs=0.1)
