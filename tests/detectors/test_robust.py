import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import median_abs_deviation

from shiftwatch_detectors._robust import mad_scale, median


@given(st.lists(st.floats(-1e100, 1e100), min_size=1, max_size=80))
def test_median_and_scale_agree_with_scipy_and_leave_the_input_alone(numbers):
    values = np.array(numbers)
    centre = median(values)
    assert centre == pytest.approx(np.median(values))
    assert mad_scale(values, centre) == pytest.approx(median_abs_deviation(values, scale="normal"))
    assert values.tolist() == numbers


def test_median_of_the_largest_floats_does_not_overflow():
    assert median(np.array([1.6e308, 1.7e308])) == pytest.approx(1.65e308)
