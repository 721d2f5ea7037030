"""The benchmark's figures on the real files, with fewer trials."""

import numpy as np
import pytest

from benchmarks.feeds.figures import load_figures, tick_figures


@pytest.mark.parametrize("figures", [tick_figures, load_figures])
def test_presets_meet_their_targets(data, figures):
    missed = [figure for figure in figures(data, np.random.default_rng(7), 60) if not figure.met]
    assert missed == []
