//! The two `Hello`s, and the terms that follow from them.

use serde::{Deserialize, Serialize};

use crate::port::check_ports;
use crate::{ErrorKind, Failure, Port, Resolution, Side, Tag};

/// The version of the protocol that this crate speaks.
pub const VERSION: u32 = 1;
/// How many intervals the recording grid has if nobody chooses its spacing.
const DEFAULT_GRID_INTERVALS: u64 = 1000;

/// Opens a run.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DiscreteHello {
    /// The protocol versions on offer.
    pub versions: Vec<u32>,
    /// What to call this side.
    pub name: String,
    /// The tick of the run.
    pub resolution: Resolution,
    /// This side's last tick, if it has one.
    pub stop: Option<u64>,
    /// The spacing of the recording grid, if this side chooses it.
    pub record: Option<u64>,
    /// Whether this side records, and so would like traces.
    pub wants_traces: bool,
    /// What this side offers and needs.
    pub ports: Vec<Port>,
}

impl DiscreteHello {
    /// A side with no stop time or grid of its own.
    pub fn new(name: impl Into<String>, resolution: Resolution, ports: Vec<Port>) -> Self {
        let (versions, name) = (vec![VERSION], name.into());
        Self { versions, name, resolution, stop: None, record: None, wants_traces: false, ports }
    }

    /// Checks all that does not depend on the answer.
    pub fn check(&self) -> Result<(), Failure> {
        if !self.versions.contains(&VERSION) {
            let offered = &self.versions;
            let message =
                format!("the discrete side speaks protocol versions {offered:?}, and not {VERSION}");
            return Err(Failure::new(ErrorKind::Refused, message));
        }
        check_ports(Side::Discrete, &self.ports)
    }

    /// The answer of a side with no abilities, whose own last tick is `stop`.
    pub fn answer(
        &self,
        name: impl Into<String>,
        stop: Option<u64>,
        ports: Vec<Port>,
    ) -> Result<ContinuousHello, Failure> {
        let stop = self.stop.into_iter().chain(stop).min().ok_or_else(|| {
            Failure::new(
                ErrorKind::Refused,
                "neither side has a stop time: set `stop` under [run], pass --stop, or give a client one",
            )
        })?;
        Ok(ContinuousHello::new(name, stop, ports))
    }
}

/// Answers [`DiscreteHello`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ContinuousHello {
    /// The chosen protocol version.
    pub version: u32,
    /// What to call this side.
    pub name: String,
    /// The agreed last tick.
    pub stop: u64,
    /// The spacing of the recording grid that this side would like.
    pub record: Option<u64>,
    /// The most ticks by which an event may come late: 0 for a plant that locates them exactly.
    pub event_lateness: u64,
    /// Whether it can return to any tag of its last turn.
    pub can_roll_back: bool,
    /// Whether it sends traces when asked.
    pub traces: bool,
    /// What this side offers and needs.
    pub ports: Vec<Port>,
}

impl ContinuousHello {
    /// A side with no abilities.
    pub fn new(name: impl Into<String>, stop: u64, ports: Vec<Port>) -> Self {
        Self {
            version: VERSION,
            name: name.into(),
            stop,
            record: None,
            event_lateness: 0,
            can_roll_back: false,
            traces: false,
            ports,
        }
    }
}

/// What both sides know once the `Hello`s are through.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Terms {
    /// What the discrete side said.
    pub discrete: DiscreteHello,
    /// What the continuous side answered.
    pub continuous: ContinuousHello,
    /// The spacing of the recording grid, in ticks.
    pub record: u64,
}

impl Terms {
    /// Checks that the second `Hello` answers the first. Each side checks its own inputs, with [`crate::Wiring`].
    pub fn new(discrete: DiscreteHello, continuous: ContinuousHello) -> Result<Self, Failure> {
        if !discrete.versions.contains(&continuous.version) {
            let (chosen, offered) = (continuous.version, &discrete.versions);
            return Err(Failure::broken_rule(
                6,
                format!("expected one of the versions {offered:?}, received {chosen}"),
            ));
        }
        if let Some(stop) = discrete.stop.filter(|&stop| stop < continuous.stop) {
            let how = format!("expected a stop time no later than tick {stop}, received {}", continuous.stop);
            return Err(Failure::broken_rule(6, how));
        }
        check_ports(Side::Continuous, &continuous.ports)?;
        let thousandth = continuous.stop.saturating_add(DEFAULT_GRID_INTERVALS / 2) / DEFAULT_GRID_INTERVALS;
        let record = discrete.record.or(continuous.record).unwrap_or(thousandth).max(1);
        Ok(Self { discrete, continuous, record })
    }

    /// The tick of the run.
    pub fn resolution(&self) -> Resolution {
        self.discrete.resolution
    }

    /// The last tick of the run.
    pub fn stop(&self) -> u64 {
        self.continuous.stop
    }

    /// Whether the results have a row for this tag whatever happens there.
    pub fn is_on_grid(&self, tag: Tag) -> bool {
        tag.microstep == 0 && (tag.ticks.is_multiple_of(self.record) || tag.ticks == self.stop())
    }

    /// The first such tag after `tag`, if the run has one.
    pub fn grid_after(&self, tag: Tag) -> Option<Tag> {
        let multiple = (tag.ticks - tag.ticks % self.record).saturating_add(self.record);
        (tag.ticks < self.stop()).then(|| Tag::at(multiple.min(self.stop())))
    }
}
