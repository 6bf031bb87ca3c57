//! The Runge-Kutta 2-3 pair of Lee's lecture, which is Bogacki and Shampine's, with cubic Hermite output.

use super::trial::{Scratch, Trial, columns, columns_mut, weighted};

/// The error estimate shrinks with this power of the step.
pub(super) const ERROR_ORDER: f64 = 3.0;

const SOLUTION: [f64; 3] = [2.0 / 9.0, 3.0 / 9.0, 4.0 / 9.0];
const ERROR: [f64; 4] = [-5.0 / 72.0, 1.0 / 12.0, 1.0 / 9.0, -1.0 / 8.0];

pub(super) fn attempt(trial: &mut Trial<'_, '_>) {
    let n = trial.slope.len();
    trial.scratch.stages[0].copy_from(trial.slope);
    trial.explicit_stage(n, 0.5, [0.5]);
    trial.explicit_stage(n, 0.75, [0.0, 0.75]);
    trial.explicit_end(n, SOLUTION);

    let h = trial.h;
    let Scratch { stages, error, end_slope, .. } = trial.scratch;
    let (three @ [k0, k1, k2], k3) = (columns::<3>(stages, n), &end_slope.as_slice()[..n]);
    let [_, c1, c2, c3, c4] = &mut trial.step.coefficients;
    c4.fill(0.0);
    let [c1, c2, c3, error] = columns_mut([c1, c2, c3, error], n);
    for i in 0..n {
        let rise = h * weighted(SOLUTION, &three, i);
        c1[i] = h * k0[i];
        c2[i] = 3.0 * rise - h * (2.0 * k0[i] + k3[i]);
        c3[i] = h * (k0[i] + k3[i]) - 2.0 * rise;
        error[i] = h * weighted(ERROR, &[k0, k1, k2, k3], i);
    }
}
