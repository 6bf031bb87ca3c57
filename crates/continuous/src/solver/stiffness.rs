//! The choice of `auto` between the explicit and the stiff method.

use super::dormand_prince;
use super::linear::Linearization;
use super::trial::{Scratch, Trial};

/// Dormand-Prince is stable up to a step of 3.3 over the largest eigenvalue, and at tight tolerances
/// hovers somewhat below that when stability is what holds it back.
const STIFF_ABOVE: f64 = 2.3;
/// So many such steps make a plant stiff, unless so many others in a row come between.
const STIFF_STEPS: u32 = 15;
const CALM_STEPS: u32 = 6;
/// The stiff method looks at every so many steps whether its step has been this far inside the explicit
/// method's stable region, and hands back if it has twice in a row.
const REVIEW_INTERVAL: u32 = 16;
const NONSTIFF_BELOW: f64 = 0.8;

/// The method in use, with the evidence for the other.
#[derive(Clone, Copy, Debug)]
pub(super) enum Stiffness {
    Explicit { held_back_steps: u32, calm_steps: u32 },
    Implicit { steps_since_review: u32, was_nonstiff: bool },
}

impl Default for Stiffness {
    fn default() -> Self {
        Self::Explicit { held_back_steps: 0, calm_steps: 0 }
    }
}

impl Stiffness {
    #[inline]
    pub(super) fn is_stiff(self) -> bool {
        matches!(self, Self::Implicit { .. })
    }

    /// Changes to the stiff method, which hands back if it is not needed.
    pub(super) fn try_implicit(&mut self) {
        if !self.is_stiff() {
            *self = Self::Implicit { steps_since_review: 0, was_nonstiff: false };
        }
    }

    /// Takes the evidence of an accepted step, which has a Jacobian if it was implicit.
    #[inline]
    pub(super) fn judge(&mut self, trial: &mut Trial<'_, '_>, linear: Option<&mut Linearization>) {
        let was_stiff = self.is_stiff();
        *self = match (*self, linear) {
            (Self::Explicit { held_back_steps, calm_steps }, _) => {
                if dormand_prince::is_stiffer_than(STIFF_ABOVE, trial) {
                    if held_back_steps + 1 >= STIFF_STEPS {
                        Self::Implicit { steps_since_review: 0, was_nonstiff: false }
                    } else {
                        Self::Explicit { held_back_steps: held_back_steps + 1, calm_steps: 0 }
                    }
                } else if calm_steps + 1 >= CALM_STEPS {
                    Self::default()
                } else {
                    Self::Explicit { held_back_steps, calm_steps: calm_steps + 1 }
                }
            }
            (Self::Implicit { steps_since_review, was_nonstiff }, Some(linear))
                if steps_since_review + 1 == REVIEW_INTERVAL =>
            {
                let Scratch { point, error, .. } = trial.scratch;
                let is_nonstiff = trial.h * linear.spectral_radius(point, error) < NONSTIFF_BELOW;
                if is_nonstiff && was_nonstiff {
                    Self::default()
                } else {
                    Self::Implicit { steps_since_review: 0, was_nonstiff: is_nonstiff }
                }
            }
            (Self::Implicit { steps_since_review, was_nonstiff }, _) => {
                Self::Implicit { steps_since_review: steps_since_review + 1, was_nonstiff }
            }
        };
        if self.is_stiff() != was_stiff {
            tracing::debug!(tick = trial.step.end.tick, stiff = self.is_stiff(), "changed the solver");
        }
    }
}
