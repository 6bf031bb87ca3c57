//! One use of an FMU, as a model describes it. Making this runs none of the FMU's code.

use std::ops::Range;

use hybridge_fmi::{Abilities, Fmu, Instance, Interface, Selection, Variable};

/// An FMU, and how it is set up and wired.
#[derive(Debug)]
pub struct Spec {
    /// What messages call it.
    pub name: String,
    /// What the names of its variables get in front of them.
    pub prefix: String,
    /// The archive.
    pub fmu: Fmu,
    /// Which of its interfaces runs.
    pub interface: Interface,
    /// The length of its unit of time, in seconds.
    pub time_unit: f64,
    /// Its time at the start of the run.
    pub start: f64,
    /// The communication step in ticks, if the model chooses it.
    pub step: Option<u64>,
    /// Whether the model lets its state be restored, if it claims that it can be.
    pub may_rewind: bool,
    /// Its parameters and start values.
    pub settings: Vec<Setting>,
    /// For each variable that the model can read, the place in the bank of its first value.
    pub places: Vec<Option<usize>>,
    /// The places of all its values that the model uses.
    pub used: Vec<usize>,
    /// For each of its feeds, the input that it goes to.
    pub wires: Vec<Wire>,
}

/// One value of an input.
#[derive(Clone, Copy, Debug)]
pub struct Wire {
    /// The input's number among the variables.
    pub variable: usize,
    /// Which of its values.
    pub element: usize,
}

/// What one variable is set to.
#[derive(Debug)]
pub struct Setting {
    /// Its number.
    pub variable: usize,
    /// Its value.
    pub value: Given,
}

/// A value for a variable.
#[derive(Debug)]
pub enum Given {
    /// For a string.
    Text(String),
    /// For each element. `None` leaves an element as it is.
    Numbers(Vec<Option<f64>>),
}

/// How a Co-Simulation FMU is moved along, which follows from what it can do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stepping {
    /// Within a step its values are a function of time: it is restored, and stepped to the time in question.
    Rewinding,
    /// It cannot rewind, but stops at its own events. It goes first, though never past the discrete side's
    /// goal, and the plant follows to where it has stopped.
    Leading,
    /// It cannot rewind. The plant goes first, and it follows to wherever the discrete side or an event
    /// looks at it.
    Trailing,
    /// It follows the plant in steps of one length.
    Fixed,
}

impl Stepping {
    pub(super) fn of(abilities: &Abilities, can_rewind: bool) -> Self {
        match abilities {
            Abilities { has_variable_step: false, .. } => Self::Fixed,
            _ if can_rewind => Self::Rewinding,
            Abilities { may_return_early: true, .. } => Self::Leading,
            _ => Self::Trailing,
        }
    }

    pub(super) fn goes_first(self) -> bool {
        matches!(self, Self::Rewinding | Self::Leading)
    }
}

impl Spec {
    /// One of its variables.
    pub fn variable(&self, number: usize) -> &Variable {
        &self.fmu.description().variables[number]
    }

    /// Whether it runs as Model Exchange.
    pub fn is_exchange(&self) -> bool {
        self.interface == Interface::ModelExchange
    }

    /// Whether a variable can change between two tags at which the plant is settled.
    pub fn flows(&self, variable: usize) -> bool {
        let variable = self.variable(variable);
        if self.is_exchange() {
            variable.is_continuous
        } else {
            variable.kind.is_real() && self.stepping() == Stepping::Rewinding
        }
    }

    pub(super) fn can_rewind(&self) -> bool {
        self.may_rewind && self.abilities().can_rewind
    }

    pub(super) fn stepping(&self) -> Stepping {
        Stepping::of(self.abilities(), self.can_rewind())
    }

    /// The value that one element of a variable is given before the run, if any.
    pub(super) fn start_value(&self, variable: usize, element: usize) -> Option<f64> {
        let given = self.settings.iter().find_map(|setting| match &setting.value {
            Given::Numbers(numbers) if setting.variable == variable => numbers[element],
            _ => None,
        });
        given.or_else(|| {
            let mut words = self.variable(variable).start.split_whitespace();
            // One value may stand for all elements.
            match words.clone().nth(element).or_else(|| words.next())? {
                "true" => Some(1.0),
                "false" => Some(0.0),
                number => number.parse().ok(),
            }
        })
    }

    /// What its interface claims that it can do.
    pub fn abilities(&self) -> &Abilities {
        self.fmu.description().abilities(self.interface).expect("the model has checked that it is offered")
    }

    /// Each variable that the model can read, with its places in the bank, which rise.
    pub(super) fn readable_variables(&self) -> Vec<(usize, Range<usize>)> {
        let places = self.places.iter().enumerate();
        places
            .filter_map(|(number, &first)| Some((number, first?..first? + self.variable(number).size())))
            .collect()
    }
}

impl Setting {
    pub(super) fn apply(&self, instance: &Instance) -> Result<(), hybridge_fmi::Error> {
        let numbers = match &self.value {
            Given::Text(text) => return instance.set_text(self.variable, text),
            Given::Numbers(numbers) => numbers,
        };
        let mut values = vec![0.0; numbers.len()];
        // An array is set as a whole.
        if numbers.contains(&None) {
            instance.get(&Selection::new(instance.description(), [self.variable]), &mut values)?;
        }
        for (value, number) in values.iter_mut().zip(numbers) {
            *value = number.unwrap_or(*value);
        }
        instance.set(self.variable, &values)
    }
}
