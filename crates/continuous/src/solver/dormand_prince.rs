//! Dormand-Prince 5(4), with the dense output of order 4 and the stiffness test of Hairer, Nørsett and
//! Wanner (Solving Ordinary Differential Equations I, II.5 and II.6; II, IV.2).

use super::trial::{Scratch, Trial, columns, columns_mut, weighted};

/// The error estimate shrinks with this power of the step.
pub(super) const ERROR_ORDER: f64 = 5.0;

const SOLUTION: [f64; 6] = [35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0];
const ERROR: [f64; 7] =
    [71.0 / 57600.0, 0.0, -71.0 / 16695.0, 71.0 / 1920.0, -17253.0 / 339200.0, 22.0 / 525.0, -1.0 / 40.0];
/// The coefficient of θ²(1 − θ)², which lifts the cubic Hermite interpolant to order 4.
const BULGE: [f64; 7] = [
    -12715105075.0 / 11282082432.0,
    0.0,
    87487479700.0 / 32700410799.0,
    -10690763975.0 / 1880347072.0,
    701980252875.0 / 199316789632.0,
    -1453857185.0 / 822651844.0,
    69997945.0 / 29380423.0,
];

pub(super) fn attempt(trial: &mut Trial<'_, '_>) {
    // With a few states, setting up a vectorized loop costs more than its work, so those sizes get code without any.
    match trial.slope.len() {
        1 => attempt_with(1, trial),
        2 => attempt_with(2, trial),
        3 => attempt_with(3, trial),
        4 => attempt_with(4, trial),
        n => attempt_with(n, trial),
    }
}

#[inline(always)]
fn attempt_with(n: usize, trial: &mut Trial<'_, '_>) {
    trial.scratch.stages[0].as_mut_slice()[..n].copy_from_slice(&trial.slope.as_slice()[..n]);
    trial.explicit_stage(n, 0.2, [0.2]);
    trial.explicit_stage(n, 0.3, [3.0 / 40.0, 9.0 / 40.0]);
    trial.explicit_stage(n, 0.8, [44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0]);
    trial.explicit_stage(
        n,
        8.0 / 9.0,
        [19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
    );
    trial.explicit_stage(
        n,
        1.0,
        [9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
    );
    trial.explicit_end(n, SOLUTION);

    let h = trial.h;
    let Scratch { stages, error, end_slope, .. } = trial.scratch;
    let (six, k7) = (columns::<6>(stages, n), &end_slope.as_slice()[..n]);
    let seven = [six[0], six[1], six[2], six[3], six[4], six[5], k7];
    let [_, c1, c2, c3, c4] = &mut trial.step.coefficients;
    let [c1, c2, c3, c4, error] = columns_mut([c1, c2, c3, c4, error], n);
    for i in 0..n {
        let (rise, bulge) = (h * weighted(SOLUTION, &six, i), h * weighted(BULGE, &seven, i));
        let (leaving, arriving) = (h * six[0][i], h * k7[i]);
        c1[i] = leaving;
        c2[i] = 3.0 * rise - 2.0 * leaving - arriving + bulge;
        c3[i] = leaving + arriving - 2.0 * (rise + bulge);
        c4[i] = bulge;
        error[i] = h * weighted(ERROR, &seven, i);
    }
}

/// Whether the step times the largest eigenvalue exceeds `limit`. The last two stages are at one time, so
/// their difference quotient estimates that eigenvalue for free.
#[inline]
pub(super) fn is_stiffer_than(limit: f64, trial: &Trial<'_, '_>) -> bool {
    let distance = |a: &[f64], b: &[f64]| {
        a.iter().zip(b).map(|(a, b)| (a - b).abs().to_bits()).max().map_or(0.0, f64::from_bits)
    };
    let Scratch { stages, point, end_slope, .. } = &*trial.scratch;
    let slopes = distance(end_slope.as_slice(), stages[5].as_slice());
    trial.h * slopes > limit * distance(trial.step.end_state.as_slice(), point.as_slice())
}
