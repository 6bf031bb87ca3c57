//! The equations and their parts, evaluated together in the order of the equations' plan.

use hybridge_equations::{EquationSystem, Stage};
use hybridge_protocol::{Failure, MICROSTEP_LIMIT};

use crate::loops::Loops;
use crate::part::{Integrated, Part, Point, Purpose, View};

/// What an evaluation has found, besides values.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Findings {
    /// An integer or a boolean of a part that steps itself differs from what it was at the last tag.
    pub(crate) has_jumped: bool,
    /// A part has newer values than the bank, for the next microstep.
    pub(crate) has_news: bool,
}

pub(crate) struct Assembly {
    pub(crate) equations: EquationSystem,
    /// Empty until the run starts.
    pub(crate) parts: Vec<Box<dyn Part>>,
    /// The tick that the run has got to.
    pub(crate) tick: u64,
    pub(crate) loops: Loops,
    /// Buffers for the values of feeds, and for the numbers of all of a part's feeds.
    feeds: Vec<f64>,
    feed_numbers: Vec<usize>,
}

impl Assembly {
    pub(crate) fn new(equations: EquationSystem) -> Self {
        Self {
            equations,
            parts: Vec::new(),
            tick: 0,
            loops: Loops::default(),
            feeds: Vec::new(),
            feed_numbers: Vec::new(),
        }
    }

    pub(crate) fn integrated(&self) -> impl Iterator<Item = &dyn Integrated> {
        self.parts.iter().filter_map(|part| part.integrated())
    }

    pub(crate) fn integrated_mut(&mut self) -> impl Iterator<Item = &mut dyn Integrated> {
        self.parts.iter_mut().filter_map(|part| part.integrated_mut())
    }

    pub(crate) fn set_view(&mut self, view: View) {
        for part in &mut self.parts {
            part.set_view(view);
        }
    }

    /// Whether a search for crossings would rewind a part that could give estimates instead.
    pub(crate) fn can_estimate_guards(&mut self, reads_jumping_values: bool) -> bool {
        let equations = self.equations.parts();
        let mut parts = self.parts.iter().zip(&equations.plan().for_guards);
        parts.any(|(part, reading)| {
            part.can_estimate() && (reads_jumping_values || !reading.places.is_empty())
        })
    }

    /// The solver's step has ended where nobody looks. Lets each part estimate, unless another follows its values.
    pub(crate) fn allow_estimates(&mut self) {
        let has_followers = self.integrated().next().is_some();
        let equations = self.equations.parts();
        for (part, sources) in self.parts.iter_mut().zip(&equations.plan().sources) {
            if part.can_estimate() && (sources.places.is_empty() || !has_followers) {
                part.set_view(View::Estimated { bend: 0.0 });
            }
        }
    }

    /// Brings every part to a time and state, and fills the bank with what the purpose needs.
    pub(crate) fn evaluate(&mut self, t: f64, state: &[f64], purpose: Purpose) -> Result<Findings, Failure> {
        let point = Point { t, state, tick: self.tick, purpose };
        let findings = self.evaluate_parts(point);
        self.equations.parts().end_preview();
        findings
    }

    fn evaluate_parts(&mut self, point: Point<'_>) -> Result<Findings, Failure> {
        self.equations.parts().follow_curves(point.t);
        let has_jumped = self.show(point)?;
        self.solve_loops(point.purpose, |assembly| assembly.run_stages(point))?;
        self.read(point.purpose)?;
        let is_at_tick = matches!(point.purpose, Purpose::Outputs | Purpose::Tag);
        let has_news = is_at_tick && self.feed_self_stepping(point)?;
        Ok(Findings { has_jumped, has_news })
    }

    fn show(&mut self, point: Point<'_>) -> Result<bool, Failure> {
        let mut equations = self.equations.parts();
        let (plan, values) = equations.plan_and_values();
        let mut has_jumped = false;
        for (number, part) in self.parts.iter_mut().enumerate() {
            let is_read = match point.purpose {
                Purpose::Derivatives => !plan.for_derivatives[number].places.is_empty(),
                Purpose::Guards => !plan.for_guards[number].places.is_empty(),
                Purpose::Outputs | Purpose::Tag => true,
            };
            // To show a trial point, a part that steps itself must step there, which is costly.
            if is_read || part.integrated().is_some() {
                has_jumped |= part.show(point, values)?;
            }
        }
        Ok(has_jumped)
    }

    /// Repeats `pass` until the torn values come out as they went in. With no loop, once is enough.
    #[inline]
    fn solve_loops(
        &mut self,
        purpose: Purpose,
        mut pass: impl FnMut(&mut Self) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        if self.equations.parts().plan().torn.is_empty() {
            self.loops.guesses.places.clear();
            return pass(self);
        }
        self.loops.follow_plan(&mut self.equations);
        // Taken out, since each pass needs all of `self`.
        let mut loops = std::mem::take(&mut self.loops);
        let is_solved = loops.solve(purpose, &mut |guesses, outcome| {
            let mut equations = self.equations.parts();
            let (plan, values) = equations.plan_and_values();
            for (&place, &guess) in plan.torn.iter().zip(guesses) {
                values[place] = guess;
            }
            pass(self)?;
            let mut equations = self.equations.parts();
            let (plan, values) = equations.plan_and_values();
            for (&place, outcome) in plan.torn.iter().zip(outcome) {
                *outcome = values[place];
            }
            Ok(())
        });
        self.loops = loops;
        if is_solved? { Ok(()) } else { Err(self.equations.parts().unsolved_loop()) }
    }

    #[inline]
    fn run_stages(&mut self, point: Point<'_>) -> Result<(), Failure> {
        for stage in 0..self.equations.parts().plan().stages.len() {
            self.run_stage(stage, point)?;
        }
        Ok(())
    }

    #[inline]
    fn run_stage(&mut self, number: usize, point: Point<'_>) -> Result<(), Failure> {
        let mut equations = self.equations.parts();
        let Stage { reads_latches, reads_tracked, .. } = equations.plan().stages[number];
        match point.purpose {
            Purpose::Tag if reads_latches || reads_tracked => equations.preview_tag(point.t, point.state),
            Purpose::Derivatives if reads_tracked => equations.solve_at_trial(point.t, point.state),
            _ => {}
        }
        equations.stage_feeds(number, point.t, point.state, &mut self.feeds);
        let (plan, values) = equations.plan_and_values();
        let stage = &plan.stages[number];
        let part = &mut self.parts[stage.part];
        part.take_feeds(point, &stage.feeds, &self.feeds)?;
        part.read(&stage.reading, values)
    }

    /// Reads the integrated parts, now that all their feeds are set.
    fn read(&mut self, purpose: Purpose) -> Result<(), Failure> {
        let mut equations = self.equations.parts();
        let (plan, values) = equations.plan_and_values();
        for (number, part) in self.parts.iter_mut().enumerate() {
            let Some(integrated) = part.integrated_mut() else { continue };
            match purpose {
                Purpose::Derivatives => part.read(&plan.for_derivatives[number], values)?,
                Purpose::Guards => part.read(&plan.for_guards[number], values)?,
                Purpose::Outputs | Purpose::Tag => integrated.read_all(values)?,
            }
        }
        Ok(())
    }

    fn feed_self_stepping(&mut self, point: Point<'_>) -> Result<bool, Failure> {
        let mut equations = self.equations.parts();
        let mut must_preview = point.purpose == Purpose::Tag;
        let mut has_news = false;
        for (number, part) in
            self.parts.iter_mut().enumerate().filter(|(_, part)| part.integrated().is_none())
        {
            let count = equations.feed_count(number);
            if must_preview && count > 0 {
                equations.preview_tag(point.t, point.state);
                must_preview = false;
            }
            equations.part_feeds(number, point.t, point.state, &mut self.feeds);
            self.feed_numbers.extend(self.feed_numbers.len()..count);
            has_news |= part.take_feeds(point, &self.feed_numbers[..count], &self.feeds)?;
        }
        Ok(has_news)
    }

    /// Whether an integer or a boolean of some part differs at this time from what it was at the last tag.
    pub(crate) fn has_jumped(&mut self, t: f64) -> bool {
        let mut equations = self.equations.parts();
        let (_, values) = equations.plan_and_values();
        for part in &mut self.parts {
            if part.has_jumped(t, values) {
                return true;
            }
        }
        false
    }

    /// Lets each part that has an event act on it, and returns whether any did.
    pub(crate) fn update(&mut self, state: &mut [f64]) -> Result<bool, Failure> {
        let mut has_updated = false;
        for part in self.parts.iter_mut().filter(|part| part.needs_update()) {
            part.update(self.tick, state)?;
            has_updated = true;
        }
        Ok(has_updated)
    }

    /// Takes the parts through initialization and their first event, all of which comes before the first tag.
    pub(crate) fn initialize(&mut self, state: &mut [f64]) -> Result<(), Failure> {
        self.equations.parts().follow_curves(0.0);
        self.read_sources()?;
        self.solve_loops(Purpose::Tag, |assembly| assembly.agree_on_feeds(state))?;
        for part in &mut self.parts {
            part.end_initialization(state)?;
        }
        for _ in 0..MICROSTEP_LIMIT {
            self.update(state)?;
            self.evaluate(0.0, state, Purpose::Tag)?;
            if !self.parts.iter().any(|part| part.needs_update()) {
                for part in self.integrated_mut() {
                    part.relatch(0, &mut Vec::new())?;
                }
                return Ok(());
            }
        }
        let restless = self.parts.iter().filter(|part| part.needs_update());
        Err(Failure::endless_microsteps(restless.map(|part| part.name())))
    }

    /// Passes values from part to part until no feed changes. Dependencies differ during initialization, so
    /// this does not go by stages; each round makes at least one more feed final. Until the end, the torn values stay
    /// as they have been guessed.
    fn agree_on_feeds(&mut self, state: &[f64]) -> Result<(), Failure> {
        let mut equations = self.equations.parts();
        let feed_count: usize = (0..self.parts.len()).map(|part| equations.feed_count(part)).sum();
        let (plan, values) = equations.plan_and_values();
        let guesses: Vec<(usize, f64)> = plan.torn.iter().map(|&place| (place, values[place])).collect();
        for _ in 0..=feed_count {
            let mut equations = self.equations.parts();
            for &(place, guess) in &guesses {
                equations.plan_and_values().1[place] = guess;
            }
            equations.preview_tag(0.0, state);
            let mut has_changed = false;
            for (number, part) in self.parts.iter_mut().enumerate() {
                equations.part_feeds(number, 0.0, state, &mut self.feeds);
                has_changed |= part.take_initial_feeds(&self.feeds)?;
            }
            self.read_sources()?;
            if !has_changed {
                break;
            }
        }
        self.equations.parts().end_preview();
        Ok(())
    }

    fn read_sources(&mut self) -> Result<(), Failure> {
        let mut equations = self.equations.parts();
        let (plan, values) = equations.plan_and_values();
        for (part, sources) in self.parts.iter_mut().zip(&plan.sources) {
            part.read(sources, values)?;
        }
        Ok(())
    }
}
