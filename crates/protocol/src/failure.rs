//! Why a run ended early.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{Tag, quoted_list};

/// A run in which one instant has this many microsteps is taken to have no end.
///
/// It is far above any honest chain, and a loop across a gRPC link still gets there within a second.
pub const MICROSTEP_LIMIT: u32 = 10_000;

/// The kind of a [`Failure`]. No run survives any of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum ErrorKind {
    /// Events accumulate, a mode slides, or microsteps do not end.
    Zeno,
    /// A value depends on itself at one tag, or a port was touched before a promised `until`.
    CausalityLoop,
    /// The integration failed.
    Solver,
    /// The model did something else that has no meaning.
    Model,
    /// The peer or the link failed.
    Peer,
    /// A message broke the rules.
    Protocol,
    /// The two sides do not fit, or the run could not be set up as asked.
    Refused,
    /// Someone asked for the run to stop.
    Interrupted,
    /// This side could not write its results. Its peer is told of [`Self::Peer`].
    Output,
}

impl ErrorKind {
    /// The name in `summary.json`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Zeno => "zeno",
            Self::CausalityLoop => "causality_loop",
            Self::Solver => "solver",
            Self::Model => "model",
            Self::Peer => "peer",
            Self::Protocol => "protocol",
            Self::Refused => "refused",
            Self::Interrupted => "interrupted",
            Self::Output => "output",
        }
    }

    /// Whether the model itself cannot go on, so that the failure belongs to a tag of simulated time.
    pub fn is_of_model(self) -> bool {
        matches!(self, Self::Zeno | Self::CausalityLoop | Self::Solver | Self::Model)
    }
}

/// What ends a run early: the content of `Abort`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Failure {
    /// What sort of thing went wrong.
    pub kind: ErrorKind,
    /// What went wrong and what might cure it, for people.
    pub message: String,
    /// Where the run ended, if time had begun.
    pub tag: Option<Tag>,
    /// The tick at which Zeno events accumulate, if that is not the time of `tag`.
    pub accumulation: Option<u64>,
}

impl Failure {
    /// A failure with no tag yet.
    #[cold]
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into(), tag: None, accumulation: None }
    }

    /// The run was asked to stop.
    pub fn interrupted() -> Self {
        Self::new(ErrorKind::Interrupted, "the run was interrupted")
    }

    /// A message broke a rule of the protocol.
    #[cold]
    pub fn broken_rule(rule: u8, how: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Protocol, format!("protocol rule {rule} is broken: {how}"))
    }

    /// Adds to a protocol error where the interface stood.
    #[cold]
    #[must_use]
    pub fn in_state(mut self, state: fmt::Arguments<'_>) -> Self {
        if self.kind == ErrorKind::Protocol {
            self.message += &format!(" ({state})");
        }
        self
    }

    /// An instant has reached [`MICROSTEP_LIMIT`], kept alive by `culprits`.
    pub fn endless_microsteps(culprits: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let culprits = quoted_list(culprits);
        let message = format!(
            "microsteps without end: time has not advanced in {MICROSTEP_LIMIT} of them, kept going by \
             {culprits}. Put a delay into the loop, or a condition that ends it"
        );
        Self::new(ErrorKind::Zeno, message)
    }

    /// Gives the failure a tag, unless it has one.
    #[must_use]
    pub fn at(mut self, tag: impl Into<Option<Tag>>) -> Self {
        self.tag = self.tag.or(tag.into());
        self
    }

    /// The time to report, in ticks.
    pub fn ticks(&self) -> Option<u64> {
        self.accumulation.or(self.tag.map(|tag| tag.ticks))
    }

    /// The failure as the peer should hear it.
    #[must_use]
    pub fn for_peer(&self) -> Self {
        let mut failure = self.clone();
        if failure.kind == ErrorKind::Output {
            failure.kind = ErrorKind::Peer;
            failure.message = format!("the peer gave up: {}", self.message);
        }
        failure
    }

    /// Which of two aborts that crossed holds: the earlier, and on a tie the continuous side's.
    pub fn of_crossed(discrete: Self, mut continuous: Self) -> Self {
        if (discrete.kind, continuous.kind) == (ErrorKind::Refused, ErrorKind::Refused) {
            continuous.message = format!("{}\n{}", continuous.message, discrete.message);
            return continuous;
        }
        let lateness = |failure: &Self| (failure.tag.is_none(), failure.tag);
        if lateness(&discrete) < lateness(&continuous) { discrete } else { continuous }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Failure {}

#[cfg(test)]
mod tests {
    use super::{ErrorKind, Failure, Tag};

    #[test]
    fn the_earlier_abort_holds_and_a_tie_goes_to_the_continuous_side() {
        let winner = |discrete: Option<u64>, continuous: Option<u64>| {
            let failure =
                |side, ticks: Option<u64>| Failure::new(ErrorKind::Model, side).at(ticks.map(Tag::at));
            Failure::of_crossed(failure("discrete", discrete), failure("continuous", continuous)).message
        };
        assert_eq!(winner(Some(1), Some(2)), "discrete");
        assert_eq!(winner(Some(2), Some(1)), "continuous");
        assert_eq!(winner(Some(1), Some(1)), "continuous");
        assert_eq!(winner(Some(1), None), "discrete");
        assert_eq!(winner(None, None), "continuous");
    }
}
