//! Which variables of an FMU the feeds go to, and which the places of the bank come from.

use std::ops::Range;

use hybridge_fmi::{Description, Selection, Variable};

use super::spec::Spec;

/// Some variables, ready to be asked for.
#[derive(Debug)]
pub(super) struct Values {
    /// Those that the FMU can be asked for. Their values come first.
    pub(super) selection: Selection,
    pub(super) selected: usize,
    /// For each value: its place in the bank, and whether it is an integer or a boolean.
    pub(super) places: Vec<usize>,
    pub(super) is_discrete: Vec<bool>,
}

#[derive(Debug, Default)]
pub(super) struct Wiring {
    pub(super) inputs: Vec<Input>,
    /// For each feed, its input and its place among the values of all inputs.
    pub(super) feeds: Vec<(usize, usize)>,
    /// The clocked variables that the model uses, each with its places in the bank.
    pub(super) clocked: Vec<(usize, Range<usize>)>,
    /// See [`Spec::readable_variables`].
    readable: Vec<(usize, Range<usize>)>,
}

#[derive(Debug)]
pub(super) struct Input {
    pub(super) variable: usize,
    pub(super) places: Range<usize>,
    pub(super) is_continuous: bool,
    pub(super) is_clocked: bool,
}

impl Wiring {
    pub(super) fn new(spec: &Spec) -> Self {
        let mut wiring = Self { readable: spec.readable_variables(), ..Self::default() };
        let mut first = 0;
        for wires in spec.wires.chunk_by(|a, b| a.variable == b.variable) {
            let variable = wires[0].variable;
            let input = spec.variable(variable);
            wiring.feeds.extend(wires.iter().map(|wire| (wiring.inputs.len(), first + wire.element)));
            wiring.inputs.push(Input {
                variable,
                places: first..first + input.size(),
                is_continuous: input.is_continuous,
                is_clocked: input.is_clocked,
            });
            first += input.size();
        }
        wiring.clocked = wiring.holders(&spec.used);
        wiring.clocked.retain(|(variable, _)| spec.variable(*variable).is_clocked);
        wiring
    }

    /// The whole variables that hold these rising places of the bank.
    pub(super) fn holders(&self, places: &[usize]) -> Vec<(usize, Range<usize>)> {
        let holder_of = |&place: &usize| {
            self.readable[self.readable.partition_point(|(_, own)| own.end <= place)].clone()
        };
        let mut variables: Vec<_> = places.iter().map(holder_of).collect();
        variables.dedup();
        variables
    }

    /// The values of those variables, of which only some can be asked for.
    pub(super) fn values(
        &self,
        description: &Description,
        places: &[usize],
        can_ask: fn(&Variable) -> bool,
    ) -> Values {
        let (asked, others): (Vec<_>, Vec<_>) = self
            .holders(places)
            .into_iter()
            .partition(|(variable, _)| can_ask(&description.variables[*variable]));
        let (mut places, mut is_discrete) = (Vec::new(), Vec::new());
        for (variable, own) in asked.iter().chain(&others) {
            places.extend(own.clone());
            is_discrete.resize(places.len(), !description.variables[*variable].kind.is_real());
        }
        Values {
            selection: Selection::new(description, asked.iter().map(|(variable, _)| *variable)),
            selected: asked.iter().map(|(_, own)| own.len()).sum(),
            places,
            is_discrete,
        }
    }
}
