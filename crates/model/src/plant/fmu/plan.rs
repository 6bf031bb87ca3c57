//! The order in which equations and FMUs are evaluated, for one combination of modes.

use std::collections::BTreeMap;

use hybridge_expr::{Graph, Node, Tape};
use hybridge_fmi::Selection;

use super::{Owner, Part};
use crate::error::{ModelError, Result};
use crate::parameters::cycle_text;
use crate::plant::switches::Switches;
use crate::plant::{Equations, bank};

/// Some variables of one FMU, and where their values go.
#[derive(Debug, Default)]
pub(super) struct Reading {
    pub(super) selection: Selection,
    /// For each value, its entry in the bank.
    pub(super) places: Vec<usize>,
}

/// Some inputs of a Model Exchange FMU to set, and what can then be read for the inputs of others.
#[derive(Debug)]
pub(super) struct Stage {
    pub(super) part: usize,
    pub(super) feeds: Vec<usize>,
    pub(super) tape: Tape,
    pub(super) reads_latches: bool,
    pub(super) reading: Reading,
}

#[derive(Debug)]
pub(in crate::plant) struct Plan {
    pub(super) stages: Vec<Stage>,
    /// By part: the values of all its feeds, and those of its own that any feed reads.
    pub(super) feeds: Vec<Tape>,
    pub(super) sources: Vec<Reading>,
    /// By part: what the derivatives need, and what the sampled switches need, beyond what the stages read.
    pub(super) for_slopes: Vec<Reading>,
    pub(super) for_guards: Vec<Reading>,
    /// The switches whose arguments flow with an FMU, and so cannot be bounded.
    pub(in crate::plant) sampled: Vec<usize>,
    /// The value and the argument of each.
    pub(super) guards: Tape,
    /// The feeds, by part and number, that change in a flow although their input cannot.
    pub(super) lagging: Vec<(usize, usize)>,
}

impl Part {
    /// The feeds that a variable depends on with no delay. In Co-Simulation there are none.
    pub(super) fn feedthrough(&self, variable: usize) -> impl Iterator<Item = usize> {
        let needs = self.variable(variable).needs.as_ref();
        let is_needed =
            move |&feed: &usize| needs.is_none_or(|needs| needs.contains(&self.feeds[feed].variable));
        (0..if self.is_exchange() { self.feeds.len() } else { 0 }).filter(is_needed)
    }
}

impl Equations {
    /// Every feed of every FMU, in order.
    pub(in crate::plant) fn feed_nodes(&self) -> impl Iterator<Item = Node> {
        self.fmus.iter().flat_map(|part| &part.feeds).map(|feed| feed.node)
    }

    /// The number of each part's first feed among all, and then their count.
    fn first_feeds(&self) -> Vec<usize> {
        let ends = self.fmus.iter().scan(0, |end, part| {
            *end += part.feeds.len();
            Some(*end)
        });
        [0].into_iter().chain(ends).collect()
    }

    /// For each part, the variables that hold these entries of the bank.
    pub(super) fn readings(&self, places: impl IntoIterator<Item = usize>) -> Vec<Reading> {
        let mut variables = vec![Vec::new(); self.fmus.len()];
        places
            .into_iter()
            .for_each(|place| variables[self.owners[place].part].push(self.owners[place].variable));
        self.fmus.iter().zip(variables).map(|(part, variables)| Reading::new(part, variables)).collect()
    }

    fn flows_with_fmu(&self, node: Node) -> bool {
        let mut owners = self.graph.leaves(&[node], bank::FMU).into_iter().map(|place| self.owners[place]);
        owners.any(|Owner { part, variable }| self.fmus[part].flows(variable))
    }
}

impl Reading {
    fn new(part: &Part, mut variables: Vec<usize>) -> Self {
        variables.sort_unstable();
        variables.dedup();
        let places = variables.iter().flat_map(|&variable| part.places_of(variable)).collect();
        Self { selection: Selection::new(part.fmu.description(), variables), places }
    }
}

/// For each feed, how many FMUs lie in a row before it with no delay. Refuses an algebraic loop through one;
/// there must be none among the signals alone.
pub(in crate::plant) fn feed_levels(equations: &Equations, modes: &[usize]) -> Result<Vec<usize>> {
    let (graph, first_feeds) = (&equations.graph, equations.first_feeds());
    // The items to sort are the feeds, the signals, and those values of FMUs that either reads.
    let formulas = equations.signals.iter().map(|signal| signal.in_modes(modes).node);
    let nodes: Vec<Node> = equations.feed_nodes().chain(formulas).collect();
    let (feeds, mut values) = (first_feeds[equations.fmus.len()], graph.leaves(&nodes, bank::FMU));
    values.sort_unstable();
    let needs = |item: usize| -> Vec<usize> {
        let Some(&node) = nodes.get(item) else {
            let Owner { part, variable } = equations.owners[values[item - nodes.len()]];
            return equations.fmus[part].feedthrough(variable).map(|feed| first_feeds[part] + feed).collect();
        };
        let signals = graph.leaves(&[node], bank::SIGNAL).into_iter().map(|signal| feeds + signal);
        let read = graph.leaves(&[node], bank::FMU).into_iter();
        signals
            .chain(read.map(|place| nodes.len() + values.partition_point(|&other| other < place)))
            .collect()
    };
    let sorted = hybridge_expr::sort(nodes.len() + values.len(), needs);
    if let Some(cycle) = sorted.cycle {
        return Err(algebraic_loop(equations, &cycle, &values));
    }
    let mut levels = vec![0; sorted.order.len()];
    for item in sorted.order {
        let latest = needs(item).into_iter().map(|needed| levels[needed]).max().unwrap_or(0);
        levels[item] = latest + usize::from(item >= nodes.len());
    }
    levels.truncate(feeds);
    Ok(levels)
}

fn algebraic_loop(equations: &Equations, cycle: &[usize], values: &[usize]) -> ModelError {
    let feeds: Vec<_> =
        equations.fmus.iter().flat_map(|part| part.feeds.iter().map(move |feed| (part, feed))).collect();
    let value =
        |item: usize| item.checked_sub(feeds.len() + equations.signals.len()).map(|value| values[value]);
    let name = |&item: &usize| match (feeds.get(item), value(item)) {
        (Some((part, feed)), _) => part.feed_name(feed),
        (_, Some(place)) => equations.name(equations.first_fmu_value() + place).to_owned(),
        _ => equations.name(equations.first_signal() + item - feeds.len()).to_owned(),
    };
    let names: Vec<String> = cycle.iter().map(name).collect();
    let is_undeclared = |&place: &usize| {
        let Owner { part, variable } = equations.owners[place];
        equations.fmus[part].variable(variable).needs.is_none()
    };
    let guess = cycle.iter().filter_map(|&item| value(item)).find(is_undeclared).map(|place| {
        let name = equations.name(equations.first_fmu_value() + place);
        format!(". Its FMU does not say what `{name}` depends on, so that is taken to be every input")
    });
    let (_, feed) = cycle.iter().find_map(|&item| feeds.get(item)).expect("the loop passes through a feed");
    ModelError::at(
        &feed.span,
        format_args!("an algebraic loop: {}", cycle_text(names.iter().map(String::as_str))),
    )
    .help(format!("put a state with a short lag into it{}", guess.unwrap_or_default()))
}

impl Plan {
    /// `feeds` and `derivatives` are linked and latched, and `watched` are the switches within all expressions.
    pub(in crate::plant) fn new(
        equations: &Equations,
        switches: &Switches,
        (feeds, levels): (&[Node], &[usize]),
        derivatives: &[Node],
        watched: &[usize],
    ) -> Self {
        let (graph, first_feeds) = (&equations.graph, equations.first_feeds());
        let own = |part: usize| first_feeds[part]..first_feeds[part + 1];
        let exchanges = || (0..equations.fmus.len()).filter(|&part| equations.fmus[part].is_exchange());
        let staged =
            graph.leaves(&exchanges().flat_map(own).map(|feed| feeds[feed]).collect::<Vec<_>>(), bank::FMU);
        let unstaged = |roots: &[Node]| {
            let mut places = graph.leaves(roots, bank::FMU);
            places.extend(
                staged.iter().filter(|&&place| !equations.fmus[equations.owners[place].part].is_exchange()),
            );
            equations.readings(places)
        };
        let sampled: Vec<usize> = watched
            .iter()
            .copied()
            .filter(|&switch| equations.flows_with_fmu(switches.argument(switch)))
            .collect();
        let guards: Vec<Node> =
            sampled.iter().flat_map(|&switch| [switches.value(switch), switches.argument(switch)]).collect();
        let is_lagging = |&(part, feed): &(usize, usize)| {
            let (node, fmu) = (feeds[first_feeds[part] + feed], &equations.fmus[part]);
            !fmu.variable(fmu.feeds[feed].variable).is_continuous
                && (graph.reads(node, &[bank::TIME, bank::STATE]) || equations.flows_with_fmu(node))
        };
        let numbered = exchanges().flat_map(|part| (0..own(part).len()).map(move |feed| (part, feed)));
        Self {
            stages: stages(equations, (feeds, levels), &staged),
            feeds: (0..equations.fmus.len()).map(|part| Tape::new(graph, &feeds[own(part)])).collect(),
            sources: equations.readings(graph.leaves(feeds, bank::FMU)),
            for_slopes: unstaged(derivatives),
            for_guards: unstaged(&guards),
            sampled,
            guards: Tape::new(graph, &guards),
            lagging: numbered.filter(is_lagging).collect(),
        }
    }
}

/// Each value in `staged` is read as soon as the last feed that it depends on has been set.
fn stages(equations: &Equations, (nodes, levels): (&[Node], &[usize]), staged: &[usize]) -> Vec<Stage> {
    let (graph, first_feeds): (&Graph, _) = (&equations.graph, equations.first_feeds());
    let mut work: BTreeMap<(usize, usize), (Vec<usize>, Vec<usize>)> = BTreeMap::new();
    for (part, fmu) in equations.fmus.iter().enumerate().filter(|(_, fmu)| fmu.is_exchange()) {
        for feed in 0..fmu.feeds.len() {
            work.entry((levels[first_feeds[part] + feed], part)).or_default().0.push(feed);
        }
    }
    for Owner { part, variable } in staged.iter().map(|&place| equations.owners[place]) {
        if equations.fmus[part].is_exchange() {
            let level =
                equations.fmus[part].feedthrough(variable).map(|feed| levels[first_feeds[part] + feed]).max();
            work.entry((level.unwrap_or(0), part)).or_default().1.push(variable);
        }
    }
    let stage = |((_, part), (feeds, variables)): ((usize, usize), (Vec<usize>, Vec<usize>))| {
        let roots: Vec<Node> = feeds.iter().map(|feed| nodes[first_feeds[part] + feed]).collect();
        Stage {
            part,
            feeds,
            tape: Tape::new(graph, &roots),
            reads_latches: roots.iter().any(|&root| graph.reads(root, &[bank::LATCH])),
            reading: Reading::new(&equations.fmus[part], variables),
        }
    };
    work.into_iter().map(stage).collect()
}
