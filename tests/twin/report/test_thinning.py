import numpy as np

from twin.report.thinning import Thinned


def test_a_long_run_is_bounded_and_keeps_its_peaks_and_gaps():
    thinned, times = Thinned(), np.concatenate((np.arange(2e5), 3e5 + np.arange(1e5)))
    values = np.where(times == 12345, 99.0, np.where(times == 333333, -7.0, 1.0))
    for rows in np.array_split(np.arange(len(times)), 37):
        thinned.add(times[rows], {"x": values[rows]})
    kept, series = thinned.series(longest_gap_s=450)
    low, mean, high = series["x"]
    assert len(kept) <= 1501
    assert (np.nanmin(low), np.nanmax(high)) == (-7, 99)
    assert kept[np.isnan(mean)].tolist() == [199999]
