//! Sliding motion, after Filippov.
//!
//! A *surface* is where a switch's argument g is zero. If the flow points at it from both sides, a real relay or
//! a real contact switches ever faster, and the plant moves along the surface with the average of the two flows:
//!
//! ```text
//! x′ = α f₊ + (1 − α) f₋,   with the share α chosen so that g′ = 0.
//! ```
//!
//! So a *contact* adds the unknown α and the equation g′ = 0 to the algebraic ones, and every expression that
//! depends on the surface is averaged in the same way. That is Utkin's equivalent control, where the switch enters
//! linearly. The contact ends when α leaves the range from 0 to 1, which is an ordinary crossing.
//!
//! A plant leaves a surface along its tangent, so for a while g is below the solver's error. A *hold* keeps the
//! surface's switches on their side until g has left that band.
//!
//! A law that is continuous but infinitely or very steep, such as `sign(d) * sqrt(abs(d))`, has the same flow on
//! both sides of the surface, and different ones a tolerance away. It gets a contact whose two sides are taken at
//! that distance, the *layer*. That is no sliding mode to the user, and is not reported as one.

mod average;
mod form;
mod surface;
mod treat;

use hybridge_protocol::{ErrorKind, Failure};

pub(crate) use surface::{Gauge, Surfaces};
pub(crate) use treat::{ContactTapes, Treated, treat};

/// A place relative to a surface.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Side {
    Below,
    On,
    Above,
}

impl Side {
    pub(crate) fn of(distance: f64) -> Self {
        if distance > 0.0 {
            Self::Above
        } else if distance < 0.0 {
            Self::Below
        } else {
            Self::On
        }
    }

    pub(crate) fn sign(self) -> f64 {
        match self {
            Self::Below => -1.0,
            Self::On => 0.0,
            Self::Above => 1.0,
        }
    }
}

/// What a program does with the switches of a surface, in place of latching them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Treatment {
    /// It averages the two sides, which are taken at a distance of 2 to this power.
    Contact {
        layer: i32,
    },
    Hold(Side),
    /// They are on the side that another surface's contact is on, or on the opposite one.
    Follow {
        leader: usize,
        is_mirrored: bool,
    },
}

/// A surface that the contacts on others keep the state on.
#[derive(Clone, Debug)]
pub(crate) struct Follower {
    pub(crate) surface: usize,
    /// Each of those others, and whether this surface's g falls as theirs rises. It follows the last.
    pub(crate) leaders: Vec<(usize, bool)>,
}

impl Follower {
    pub(crate) fn is_led_by(&self, surface: usize) -> bool {
        self.leaders.iter().any(|&(leader, _)| leader == surface)
    }

    /// Whether a surface is its own, or one of its leaders.
    pub(crate) fn involves(&self, surface: usize) -> bool {
        self.surface == surface || self.is_led_by(surface)
    }

    pub(crate) fn treatment(&self) -> (usize, Treatment) {
        let &(leader, is_mirrored) = self.leaders.last().expect("it has a leader");
        (self.surface, Treatment::Follow { leader, is_mirrored })
    }
}

/// The layer of a true jump: nothing can tell it from zero but a comparison, and its square is still a number.
pub(crate) const NO_LAYER: i32 = -330;
/// A share may pass 0 or 1 by this much. It sits exactly there if one side's flow runs along the surface.
pub(crate) const SHARE_ROUNDING: f64 = 1e-12;

/// The failure for a motion along a boundary that the switch cannot steer directly.
pub(crate) fn higher_order_sliding(boundary: &str) -> Failure {
    let message = format!(
        "a sliding mode that cannot be followed: the plant has come to a point of `{boundary}` at which the switch \
         has no direct hold on it, and would switch at every tick. Add a dead zone or a boundary layer, such as \
         clamp(s / 1e-4, -1, 1) for sign(s)"
    );
    Failure::new(ErrorKind::Zeno, message)
}
