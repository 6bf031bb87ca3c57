//! Messages as the model writes them, with tags that count from the last agreed one.

use hybridge_protocol::Side;
use hybridge_verify::Walk;

pub(super) const PAST: i32 = -1;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Kind {
    #[default]
    Hello,
    Advance,
    Finish,
    Trace,
    Reached,
    StateEvent,
    Stopped,
    Finished,
    Abort,
    /// The end of the stream, or a timeout.
    Lost,
}

impl Kind {
    pub(super) fn all_from(sender: Side) -> &'static [Self] {
        use Kind::{Abort, Advance, Finish, Finished, Hello, Lost, Reached, StateEvent, Stopped, Trace};
        match sender {
            Side::Discrete => &[Hello, Advance, Finish, Abort, Lost],
            Side::Continuous => &[Hello, Trace, Reached, StateEvent, Stopped, Finished, Abort, Lost],
        }
    }
}

/// The model's `message_t`. Fields that a kind does not use are 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Letter {
    pub kind: Kind,
    pub tag: i32,
    pub until: i32,
    pub stop: i32,
    pub firm: bool,
    pub last: bool,
    pub failure: bool,
}

impl Letter {
    pub(super) fn plain(kind: Kind) -> Self {
        Self { kind, ..Self::default() }
    }

    /// Sets the field that the model selects under this name.
    pub(super) fn with(mut self, name: &str, value: i32) -> Self {
        match name {
            "now" | "row" | "tag" => self.tag = value,
            "until" => self.until = value,
            "stop" => self.stop = value,
            "firm" => self.firm = value != 0,
            "last" => self.last = value != 0,
            "failure" => self.failure = value != 0,
            "side" => {}
            _ => panic!("the model selects `{name}`, which no message has"),
        }
        self
    }

    /// As an initialiser in the model.
    pub(super) fn written(self) -> String {
        let Self { kind, tag, until, stop, firm, last, failure } = self;
        format!("{{ {}, {tag}, {until}, {stop}, {firm}, {last}, {failure} }}", kind as i32)
    }
}

/// The model's constants.
#[derive(Clone, Copy, Debug)]
pub(super) struct View {
    pub microsteps: i32,
    pub last: i32,
    pub open: i32,
    pub far: i32,
    pub can_roll_back: bool,
    pub traces: bool,
}

impl View {
    pub(super) fn of(walk: &Walk<'_>) -> Self {
        let [microsteps, last, open, far, can_roll_back, traces] =
            ["MICROSTEPS", "LAST", "OPEN", "FAR", "CAN_ROLL_BACK", "TRACES"]
                .map(|name| walk.value(name).unwrap());
        Self { microsteps, last, open, far, can_roll_back: can_roll_back != 0, traces: traces != 0 }
    }

    /// Every letter that a side could write, legal or not.
    pub(super) fn alphabet(self, sender: Side) -> Vec<Letter> {
        let (tag, stop) = (("tag", PAST..=self.last), ("stop", 0..=self.far));
        let of_kind = |&kind: &Kind| {
            let fields = match kind {
                Kind::Hello if sender == Side::Continuous => vec![stop.clone()],
                Kind::Advance => {
                    vec![tag.clone(), ("until", PAST..=self.open), stop.clone(), ("firm", 0..=1)]
                }
                Kind::Finish | Kind::Trace => vec![tag.clone()],
                Kind::Reached | Kind::StateEvent | Kind::Stopped => {
                    vec![tag.clone(), ("last", 0..=1), ("failure", 0..=1)]
                }
                Kind::Hello | Kind::Finished | Kind::Abort | Kind::Lost => vec![],
            };
            fields.into_iter().fold(vec![Letter::plain(kind)], |letters, (name, values)| {
                values.flat_map(|value| letters.iter().map(move |letter| letter.with(name, value))).collect()
            })
        };
        Kind::all_from(sender).iter().flat_map(of_kind).collect()
    }
}
