//! What a continuous client is asked. `docs/writing-a-client.md` lists the right answers.

use hybridge_protocol::Tag;

use super::ramp::Inputs;

pub(super) const STOP: u64 = 6000;
/// The spacing of the rows that a client is asked to trace.
pub(super) const GRID: u64 = 100;

/// An ability that a plant may name in its `Hello`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Ability {
    Traces,
    CanRollBack,
}

pub(super) struct Case {
    pub(super) name: &'static str,
    /// The rule that a wrong answer breaks.
    pub(super) rule: u8,
    /// A client without this ability skips the case.
    pub(super) needs: Option<Ability>,
    pub(super) turns: &'static [Turn],
}

impl Case {
    const fn new(name: &'static str, rule: u8, turns: &'static [Turn]) -> Self {
        Self { name, rule, needs: None, turns }
    }

    const fn of_rollback(name: &'static str, turns: &'static [Turn]) -> Self {
        Self { name, rule: 4, needs: Some(Ability::CanRollBack), turns }
    }
}

/// One `Advance`.
pub(super) struct Turn {
    pub(super) inputs: Option<Inputs>,
    pub(super) add: Option<f64>,
    pub(super) until: Option<Tag>,
    pub(super) sample_ticks: &'static [u64],
    /// The `now` of the next turn, if that is not the tag of the answer.
    pub(super) back_to: Option<Tag>,
}

const OPEN_ENDED: Turn = Turn { inputs: None, add: None, until: None, sample_ticks: &[], back_to: None };

const fn until(ticks: u64, microstep: u32) -> Turn {
    Turn { until: Some(Tag::new(ticks, microstep)), ..OPEN_ENDED }
}

impl Turn {
    const fn writing(self, rate: f64, level: f64) -> Self {
        Self { inputs: Some(Inputs { rate, level }), ..self }
    }

    const fn adding(self, value: f64) -> Self {
        Self { add: Some(value), ..self }
    }

    const fn sampling(self, sample_ticks: &'static [u64]) -> Self {
        Self { sample_ticks, ..self }
    }

    const fn then_back_to(self, ticks: u64, microstep: u32) -> Self {
        Self { back_to: Some(Tag::new(ticks, microstep)), ..self }
    }
}

/// The cases of each ability leave `x` on the line that it was on, so skipping them moves no later event.
pub(super) const CASES: &[Case] = &[
    Case::new("the first tag", 1, &[until(0, 0).writing(1.0, 1.0005)]),
    Case::new("reaching `until`, with the inputs held", 3, &[until(500, 0)]),
    Case::new("an event before `until`, rounded up to a tick", 3, &[until(2000, 0)]),
    Case::new("a reset shows at the next microstep", 3, &[until(1001, 1)]),
    Case::new("an event at `until`", 3, &[until(2002, 0)]),
    Case::new("new inputs", 2, &[until(3502, 0).writing(2.0, 10.0)]),
    Case::new("a crossing caused by a new input", 3, &[until(5000, 0).writing(2.0, 2.0)]),
    Case::new("`until` some microsteps on", 2, &[until(3502, 5).writing(2.0, 10.0)]),
    Case::new("an input event", 2, &[until(4002, 0).adding(0.5)]),
    Case::new("an input event acts once", 2, &[until(4502, 0)]),
    Case::new(
        "an input event's reset shows two microsteps on",
        3,
        &[until(4502, 1).adding(0.25), until(4502, 2)],
    ),
    Case::new(
        "input events at two microsteps in a row",
        3,
        &[until(4502, 3).adding(1.0), until(4502, 4).adding(2.0), until(4502, 5)],
    ),
    Case::new("a crossing caused by an input event", 3, &[until(5000, 0).adding(5.0)]),
    Case::new("an input event in reply to a state event", 3, &[until(4502, 8).adding(2.5), until(4502, 9)]),
    Case {
        name: "traced rows at jumps and on the grid",
        rule: 3,
        needs: Some(Ability::Traces),
        turns: &[until(4552, 0).adding(0.5), until(4602, 0).adding(-0.5)],
    },
    Case::of_rollback("samples", &[until(4652, 0).sampling(&[4612, 4627, 4651])]),
    Case::of_rollback(
        "rolling back to a sample, over an event",
        &[
            until(4852, 0).writing(2.0, 3.001).sampling(&[4677, 4752, 4753, 4802]).then_back_to(4677, 0),
            until(4702, 0),
        ],
    ),
    Case::of_rollback(
        "rolling back to a tag that was no sample",
        &[until(4852, 0).then_back_to(4727, 0), until(4802, 0).writing(2.0, 10.0)],
    ),
    Case::of_rollback(
        "rolling back to `now`, whose writes stand",
        &[
            until(4852, 0).writing(4.0, 10.0).adding(0.5).then_back_to(4802, 0),
            until(4827, 0).then_back_to(4802, 0),
            until(4852, 0).writing(2.0, 10.0),
        ],
    ),
    Case::of_rollback(
        "rolling back to where an input event is present",
        &[until(4902, 0).adding(-0.5).then_back_to(4852, 1), until(4952, 0)],
    ),
    Case::new("no next event", 5, &[OPEN_ENDED.writing(2.0, 3.501)]),
    Case::new("an event at the stop time", 5, &[OPEN_ENDED.writing(2.0, 1.993)]),
    Case::new("nothing left at the stop time", 5, &[OPEN_ENDED]),
];
