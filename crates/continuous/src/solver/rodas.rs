//! Rodas5P, a Rosenbrock method of order 5 with a dense output of order 4 (G. Steinebach, Construction of
//! Rosenbrock-Wanner method Rodas5P and numerical benchmarks within the Julia Differential Equations
//! package, BIT 63, 2023).
//!
//! It is L-stable and keeps its order on parabolic problems. As a one-step method with no Newton
//! iteration, it restarts at full order after an input changes.

use super::linear::Linearization;
use super::trial::{Scratch, Trial, add_weighted, columns, columns_mut, weighted};

/// The error estimate shrinks with this power of the step.
pub(super) const ERROR_ORDER: f64 = 5.0;

const GAMMA: f64 = 0.21193756319429014;
/// The weights of the sixth stage's point. The seventh's, the eighth's and the solution each add a stage.
const SIXTH: [f64; 5] =
    [-7.502846399306121, 2.561846144803919, -11.627539656261098, -0.18268767659942256, 0.030198172008377946];
const SOLUTION: [f64; 8] = [SIXTH[0], SIXTH[1], SIXTH[2], SIXTH[3], SIXTH[4], 1.0, 1.0, 1.0];
/// The dense output is the chord plus θ(1 − θ) times a parabola with these coefficients.
#[rustfmt::skip]
const DENSE: [[f64; 8]; 3] = [
    [25.948786856663858, -2.5579724845846235, 10.433815404888879, -2.3679251022685204,
     0.524948541321073, 1.1241088310450404, 0.4272876194431874, -0.17202221070155493],
    [-9.91568850695171, -0.9689944594115154, 3.0438037242978453, -24.495224566215796,
     20.176138334709044, 15.98066361424651, -6.789040303419874, -6.710236069923372],
    [11.419903575922262, 2.8879645146136994, 72.92137995996029, 80.12511834622643,
     -52.072871366152654, -59.78993625266729, -0.15582684282751913, 4.883087185713722],
];
/// Where the dense output is checked: off the middle, where an odd error would hide.
const CHECK_AT: f64 = 0.4;

/// Attempts a step with the Jacobian at its start.
#[rustfmt::skip]
pub(super) fn attempt(trial: &mut Trial<'_, '_>, linear: &mut Linearization) {
    linear.factor(1.0 / (GAMMA * trial.h));
    let first = &mut trial.scratch.stages[0];
    first.copy_from(trial.slope);
    linear.add_drift(first, trial.h * GAMMA);
    linear.solve(first);
    stage(trial, linear, 0.6358126895828704, -0.42387512638858027,
        [3.0],
        [-14.155112264123755]);
    stage(trial, linear, 0.4095798393397535, -0.3384627126235924,
        [2.849394379747939, 0.45842242204463923],
        [-17.97296035885952, -2.859693295451294]);
    stage(trial, linear, 0.9769306725060716, 1.8046452872882734,
        [-6.954028509809101, 2.489845061869568, -10.358996098473584],
        [147.12150275711716, -1.41221402718213, 71.68940251302358]);
    stage(trial, linear, 0.4288403609558664, 2.325825639765069,
        [2.8029986275628964, 0.5072464736228206, -0.3988312541770524, -0.04721187230404641],
        [165.43517024871676, -0.4592823456491126, 42.90938336958603, -5.961986721573306]);
    stage(trial, linear, 1.0, 0.0,
        SIXTH,
        [24.854864614690072, -3.0009227002832186, 47.4931110020768, 5.5814197821558125, -0.6610691825249471]);
    stage(trial, linear, 1.0, 0.0,
        std::array::from_fn(|j| SOLUTION[j]),
        [30.91273214028599, -3.1208243349937974, 77.79954646070892, 34.28646028294783, -19.097331116725623,
         -28.087943162872662]);
    stage(trial, linear, 1.0, 0.0,
        std::array::from_fn(|j| SOLUTION[j]),
        [37.80277123390563, -3.2571969029072276, 112.26918849496327, 66.9347231244047, -40.06618937091002,
         -54.66780262877968, -9.48861652309627]);
    interpolate(trial);
    estimate_error(trial, linear);
    trial.evaluate_end();
}

/// Solves (1/γh − J) k = f(point) + Σ coupling × stages / h + h × drift × ∂f/∂t for stage `K`.
#[inline]
fn stage<const K: usize>(
    trial: &mut Trial<'_, '_>,
    linear: &mut Linearization,
    node: f64,
    drift: f64,
    weights: [f64; K],
    coupling: [f64; K],
) {
    let Scratch { stages, point, end_slope: slope, .. } = trial.scratch;
    add_weighted(trial.slope.len(), point, &trial.step.coefficients[0], 1.0, weights, stages);
    trial.field.evaluate(trial.t + node * trial.h, point, slope);
    let (earlier, later) = stages.split_at_mut(K);
    add_weighted(trial.slope.len(), &mut later[0], slope, 1.0 / trial.h, coupling, earlier);
    linear.add_drift(&mut later[0], trial.h * drift);
    linear.solve(&mut later[0]);
}

fn interpolate(trial: &mut Trial<'_, '_>) {
    let n = trial.slope.len();
    let stages = columns::<8>(&trial.scratch.stages, n);
    let [start, c1, c2, c3, c4] = &mut trial.step.coefficients;
    let [start, c1, c2, c3, c4, end] = columns_mut([start, c1, c2, c3, c4, &mut trial.step.end_state], n);
    for i in 0..n {
        let rise = weighted(SOLUTION, &stages, i);
        let (d0, d1, d2) =
            (weighted(DENSE[0], &stages, i), weighted(DENSE[1], &stages, i), weighted(DENSE[2], &stages, i));
        // θ·rise + θ(1 − θ)(d0 + d1·θ + d2·θ²), multiplied out.
        c1[i] = rise + d0;
        c2[i] = d1 - d0;
        c3[i] = d2 - d1;
        c4[i] = -d2;
        end[i] = start[i] + rise;
    }
}

/// The embedded estimate is the last stage. It sees only the step's end, which a stiff state reaches
/// however long the step is, while results and crossings come from the dense output. So that is checked
/// too: its defect, passed through the same matrix, estimates its error.
fn estimate_error(trial: &mut Trial<'_, '_>, linear: &mut Linearization) {
    let Scratch { stages, point, error, .. } = trial.scratch;
    let [start, higher @ ..] = &trial.step.coefficients;
    let (theta, defect) = (CHECK_AT, &mut stages[0]);
    add_weighted(trial.slope.len(), point, start, theta, [1.0, theta, theta.powi(2), theta.powi(3)], higher);
    trial.field.evaluate(trial.t + theta * trial.h, point, defect);
    add_weighted(
        trial.slope.len(),
        error,
        defect,
        -1.0 / trial.h,
        [1.0, 2.0 * theta, 3.0 * theta.powi(2), 4.0 * theta.powi(3)],
        higher,
    );
    linear.solve(error);
    error.zip_apply(&stages[7], |error, embedded| {
        *error = if error.abs() < embedded.abs() { embedded } else { *error }
    });
}
