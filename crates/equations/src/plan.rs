//! The order in which equations and parts are evaluated, for one combination of modes.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use hybridge_expr::{Node, Tape, sort};
use hybridge_sparse::strong_components;

use crate::bank;
use crate::definition::Equations;
use crate::link::Loops;
use crate::switches::Switches;

/// Some values of one part.
#[derive(Clone, Debug)]
pub struct Reading {
    /// The same for the same values throughout a run, and counted from 0. A part can file its preparations by it.
    pub id: usize,
    /// Their places in the bank, rising.
    pub places: Vec<usize>,
}

/// Gives each reading its id.
#[derive(Debug, Default)]
pub(crate) struct Readings(HashMap<Vec<usize>, usize>);

impl Readings {
    fn of(&mut self, mut places: Vec<usize>) -> Reading {
        places.sort_unstable();
        places.dedup();
        let next = self.0.len();
        Reading { id: *self.0.entry(places.clone()).or_insert(next), places }
    }

    /// A reading for each part, of those of these places that are its own.
    fn by_part(&mut self, equations: &Equations, places: Vec<usize>) -> Vec<Reading> {
        let mut by_part = vec![Vec::new(); equations.parts.len()];
        for place in places {
            by_part[equations.part_values[place].part].push(place);
        }
        by_part.into_iter().map(|places| self.of(places)).collect()
    }
}

/// Some inputs of a part to set, and what can then be read of that part for the inputs of others.
#[derive(Debug)]
pub struct Stage {
    /// A part that follows its feeds.
    pub part: usize,
    /// The feeds to set, by their numbers within the part.
    pub feeds: Vec<usize>,
    /// Whether those depend on a switch.
    pub reads_latches: bool,
    /// Whether they depend on a tracked value.
    pub reads_tracked: bool,
    /// What to read afterwards.
    pub reading: Reading,
    pub(crate) tape: Tape,
}

/// What to ask of the parts, and when.
#[derive(Debug)]
pub struct Plan {
    /// In order.
    pub stages: Vec<Stage>,
    /// By part: those of its values that any feed reads.
    pub sources: Vec<Reading>,
    /// By part: what the derivatives need, beyond what the stages read.
    pub for_derivatives: Vec<Reading>,
    /// By part: what the sampled switches need, likewise.
    pub for_guards: Vec<Reading>,
    /// The values of parts that are in algebraic loops, rising. The first stages take them from the bank as guesses,
    /// and later ones read them anew.
    pub torn: Vec<usize>,
    /// The feeds, by part and number, that change in a flow although their input cannot.
    pub lagging: Vec<(usize, usize)>,
    /// By part: the values of all its feeds.
    pub(crate) feeds: Vec<Tape>,
    /// The switches whose arguments flow with a part, and so cannot be bounded.
    pub(crate) sampled: Vec<usize>,
    /// The value and the argument of each.
    pub(crate) guards: Tape,
}

/// What a plan is made from. The expressions are linked and latched.
pub(crate) struct LatchedRoots<'a> {
    pub(crate) feeds: &'a [Node],
    pub(crate) order: &'a FeedOrder,
    pub(crate) derivatives: &'a [Node],
    /// The switches within all expressions.
    pub(crate) watched: &'a [usize],
}

impl Equations {
    /// For each part, the numbers of its feeds among all.
    fn feed_ranges(&self) -> Vec<Range<usize>> {
        let mut ranges: Vec<Range<usize>> = Vec::new();
        for part in &self.parts {
            let start = ranges.last().map_or(0, |range| range.end);
            ranges.push(start..start + part.feeds.len());
        }
        ranges
    }

    pub(crate) fn flows_with_part(&self, node: Node) -> bool {
        self.graph.leaves(&[node], bank::PART).into_iter().any(|place| self.part_values[place].flows)
    }

    fn follows_feeds(&self, place: usize) -> bool {
        self.parts[self.part_values[place].part].follows_feeds
    }
}

/// The order in which the feeds can be set.
pub(crate) struct FeedOrder {
    /// For each feed, how many parts lie in a row before it with no delay, since the last torn value.
    levels: Vec<usize>,
    /// See [`Plan::torn`].
    torn: Vec<usize>,
}

pub(crate) fn feed_order(equations: &Equations, modes: &[usize]) -> FeedOrder {
    let (graph, ranges) = (&equations.graph, equations.feed_ranges());
    // The items to sort are the feeds, the signals, and those values of parts that either reads.
    let mut nodes: Vec<Node> = equations.feeds().map(|feed| feed.formula.node).collect();
    let feed_count = nodes.len();
    nodes.extend(equations.signals.iter().map(|signal| signal.in_modes(modes).node));
    let mut places = graph.leaves(&nodes, bank::PART);
    places.sort_unstable();
    let (leaders, members) = solved_together(equations, modes);
    let needs = |item: usize| -> Vec<usize> {
        if item >= nodes.len() {
            let value = &equations.part_values[places[item - nodes.len()]];
            return value.feedthrough.iter().map(|feed| ranges[value.part].start + feed).collect();
        }
        // Of signals that are solved together, the leader needs what any of them reads, and the others need it.
        let roots: Vec<Node> = match item.checked_sub(feed_count) {
            None => vec![nodes[item]],
            Some(signal) if leaders[signal] != signal => return vec![feed_count + leaders[signal]],
            Some(leader) => members[leader].iter().map(|signal| nodes[feed_count + signal]).collect(),
        };
        let signals = graph
            .leaves(&roots, bank::SIGNAL)
            .into_iter()
            .filter(|&signal| feed_count + leaders[signal] != item);
        let item_of = |place| nodes.len() + places.partition_point(|&other| other < place);
        signals
            .map(|signal| feed_count + signal)
            .chain(graph.leaves(&roots, bank::PART).into_iter().map(item_of))
            .collect()
    };
    let mut needs: Vec<Vec<usize>> = (0..nodes.len() + places.len()).map(needs).collect();
    let (loop_of, mut torn) = (strong_components(&needs), Vec::new());
    for (item, &place) in (nodes.len()..).zip(&places) {
        if needs[item].iter().any(|&feed| loop_of[feed] == loop_of[item]) {
            torn.push(place);
            needs[item].clear();
        }
    }
    let mut levels = vec![0; needs.len()];
    for item in sort(needs.len(), |item| needs[item].clone()).order {
        let latest = needs[item].iter().map(|&needed| levels[needed]).max().unwrap_or(0);
        levels[item] = latest + usize::from(item >= nodes.len());
    }
    levels.truncate(feed_count);
    FeedOrder { levels, torn }
}

/// For each signal, the leader of those that it is solved with; and for each leader, all of those.
fn solved_together(equations: &Equations, modes: &[usize]) -> (Vec<usize>, Vec<Vec<usize>>) {
    let mut reads = Loops::new(equations, modes).reads;
    // The equation of an implicit signal may be the one that determines another that it reads.
    for signal in (0..reads.len()).filter(|&signal| equations.signals[signal].guess.is_some()) {
        for read in reads[signal].clone().into_iter().filter(|&read| equations.signals[read].guess.is_some())
        {
            reads[read].push(signal);
        }
    }
    let leaders = strong_components(&reads);
    let mut members = vec![Vec::new(); leaders.len()];
    for (signal, &leader) in leaders.iter().enumerate() {
        members[leader].push(signal);
    }
    (leaders, members)
}

impl Plan {
    pub(crate) fn new(
        equations: &Equations,
        switches: &Switches,
        readings: &mut Readings,
        roots: &LatchedRoots<'_>,
    ) -> Self {
        let (graph, ranges) = (&equations.graph, equations.feed_ranges());
        let (mut followed_feeds, mut lagging) = (Vec::new(), Vec::new());
        for (part, inputs) in equations.parts.iter().enumerate().filter(|(_, inputs)| inputs.follows_feeds) {
            for (number, &node) in roots.feeds[ranges[part].clone()].iter().enumerate() {
                followed_feeds.push(node);
                let flows = graph.reads(node, &[bank::TIME, bank::STATE, bank::TRACKED])
                    || equations.flows_with_part(node);
                if flows && !inputs.feeds[number].is_continuous {
                    lagging.push((part, number));
                }
            }
        }
        let staged = graph.leaves(&followed_feeds, bank::PART);
        // The stages read only from parts that follow their feeds. What they need of others must be there before.
        let needed_for = |roots: &[Node]| {
            let mut places = graph.leaves(roots, bank::PART);
            places.extend(staged.iter().filter(|&&place| !equations.follows_feeds(place)));
            places
        };
        let is_sampled = |&switch: &usize| equations.flows_with_part(switches[switch].argument);
        let sampled: Vec<usize> = roots.watched.iter().copied().filter(is_sampled).collect();
        let guards: Vec<Node> =
            sampled.iter().flat_map(|&switch| [switches[switch].value, switches[switch].argument]).collect();
        Self {
            stages: stages(equations, readings, roots, &staged),
            sources: readings.by_part(equations, graph.leaves(roots.feeds, bank::PART)),
            for_derivatives: readings.by_part(equations, needed_for(roots.derivatives)),
            for_guards: readings.by_part(equations, needed_for(&guards)),
            torn: roots.order.torn.clone(),
            lagging,
            feeds: ranges.into_iter().map(|range| Tape::new(graph, &roots.feeds[range])).collect(),
            sampled,
            guards: Tape::new(graph, &guards),
        }
    }
}

/// Each value in `staged` is read as soon as the last feed that it depends on has been set.
fn stages(
    equations: &Equations,
    readings: &mut Readings,
    roots: &LatchedRoots<'_>,
    staged: &[usize],
) -> Vec<Stage> {
    #[derive(Default)]
    struct Work {
        feeds: Vec<usize>,
        places: Vec<usize>,
    }
    let (graph, ranges) = (&equations.graph, equations.feed_ranges());
    let level_of = |part: usize, feed: usize| roots.order.levels[ranges[part].start + feed];
    let mut by_level_and_part: BTreeMap<(usize, usize), Work> = BTreeMap::new();
    for (part, inputs) in equations.parts.iter().enumerate().filter(|(_, inputs)| inputs.follows_feeds) {
        for feed in 0..inputs.feeds.len() {
            by_level_and_part.entry((level_of(part, feed), part)).or_default().feeds.push(feed);
        }
    }
    for &place in staged.iter().filter(|&&place| equations.follows_feeds(place)) {
        let value = &equations.part_values[place];
        let level = value.feedthrough.iter().map(|&feed| level_of(value.part, feed)).max().unwrap_or(0);
        by_level_and_part.entry((level, value.part)).or_default().places.push(place);
    }
    let mut stages = Vec::new();
    for ((_, part), Work { feeds, places }) in by_level_and_part {
        let nodes: Vec<Node> = feeds.iter().map(|feed| roots.feeds[ranges[part].start + feed]).collect();
        stages.push(Stage {
            part,
            feeds,
            reads_latches: nodes.iter().any(|&node| graph.reads(node, &[bank::LATCH])),
            reads_tracked: nodes.iter().any(|&node| graph.reads(node, &[bank::TRACKED])),
            reading: readings.of(places),
            tape: Tape::new(graph, &nodes),
        });
    }
    stages
}
