"""Running chains, and what their draws say, in units of the noise."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Final

import numpy as np

from .._arrays import Floats
from . import _chain as row
from ._chain import Sums, empty_sums, run_sweeps, start_chain
from ._scaling import Scaled
from ._settings import AbcoSettings

_POINTS_PER_CALL: Final = 200_000  # the kernel returns this often, so that Ctrl-C is seen


@dataclass(frozen=True)
class Posterior:
    """Posterior means. Arrays are shaped (n,), and from `paths` on (coefficients, n)."""

    trend: Floats
    trend_sd: Floats
    noise_sd: Floats
    outlier_score: Floats
    r_hat: Floats
    paths: Floats
    step_squared: Floats
    jump: Floats
    jump_nearby: Floats


def sample_posterior(
    scaled: Scaled,
    settings: AbcoSettings,
    streams: Iterable[int],
    advanced: Callable[[int], None] | None = None,
) -> Posterior:
    """Run one chain for each random stream, telling `advanced` of the sweeps as they are done."""
    per_call = max(1, _POINTS_PER_CALL // scaled.design.size)
    half = settings.draws // 2
    halves = []
    for stream in streams:
        chain = start_chain(scaled, settings.order, settings.smallest_jump, settings.seed, stream)
        stages = []
        for length in (settings.burn_in + settings.draws % 2, half, half):
            stages.append(empty_sums(scaled))
            for done in range(0, length, per_call):
                sweeps = min(per_call, length - done)
                run_sweeps(chain, scaled.values, scaled.design, scaled.floor, sweeps, stages[-1])
                if advanced is not None:
                    advanced(sweeps)
        halves += stages[1:]
    return _summarise(halves, half)


def split_r_hat(means: Floats, mean_squares: Floats, draws: int) -> Floats:
    """Gelman and Rubin's ratio, from the moments of half chains shaped (halves, n)."""
    within = np.maximum((mean_squares - means**2).mean(axis=0), 1e-12) * draws / (draws - 1)
    return np.sqrt((draws - 1) / draws + means.var(axis=0, ddof=1) / within)


def _summarise(halves: list[Sums], draws: int) -> Posterior:
    each = np.stack([sums.series for sums in halves], axis=1) / draws
    series = each.mean(axis=1)
    coefficients = np.mean([sums.coefficients for sums in halves], axis=0) / draws
    return Posterior(
        trend=series[row.TREND],
        trend_sd=np.sqrt(np.maximum(series[row.TREND_SQUARED] - series[row.TREND] ** 2, 0.0)),
        noise_sd=np.exp(0.5 * series[row.LOG_NOISE]),
        outlier_score=series[row.OUTLIER_SCORE],
        r_hat=np.maximum(
            split_r_hat(each[row.TREND], each[row.TREND_SQUARED], draws),
            split_r_hat(each[row.LOG_NOISE], each[row.LOG_NOISE_SQUARED], draws),
        ),
        paths=coefficients[row.PATH],
        step_squared=coefficients[row.STEP_SQUARED],
        jump=coefficients[row.JUMP],
        jump_nearby=coefficients[row.JUMP_NEARBY],
    )
