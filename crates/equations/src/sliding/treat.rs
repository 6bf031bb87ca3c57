//! Rewrites the expressions of a program for its contacts and holds.

use hybridge_expr::{Definition, Graph, Node, Op, Tape};

use super::average::{Averager, Contact};
use super::{SHARE_ROUNDING, Side, Surfaces, Treatment};
use crate::bank;
use crate::definition::Equations;
use crate::link::Roots;
use crate::rates::Rates;
use crate::slots::{Setting, Slots, Tracked};

/// What the rewriting adds to a program. Nothing in it is latched yet.
#[derive(Debug, Default)]
pub(crate) struct Treated {
    /// Conditions that hold for as long as every contact and hold does.
    pub(crate) guards: Vec<Node>,
    /// For each contact, g and g′.
    pub(crate) distances: Vec<Node>,
    pub(crate) rates: Vec<Node>,
    /// The derivatives as averaged, before those of fixed states are set to zero.
    pub(crate) free_derivatives: Vec<Node>,
    /// The pairs of surfaces whose shares multiply each other.
    pub(crate) entangled: Vec<(usize, usize)>,
}

/// The same, compiled.
#[derive(Debug)]
pub(crate) struct ContactTapes {
    pub(crate) guards: Tape,
    pub(crate) guard_values: Vec<f64>,
    /// Latched, since the end of a step may lie beyond a jump or a bend of its surface.
    pub(crate) distances: Tape,
    pub(crate) rates: Tape,
    pub(crate) free_derivatives: Tape,
    pub(crate) entangled: Vec<(usize, usize)>,
}

/// `None` if the plant cannot slide on these surfaces: a part reads the switches, or a surface jumps with them.
pub(crate) fn treat(
    equations: &mut Equations,
    surfaces: &mut Surfaces,
    slots: &mut Slots,
    treatments: &[(usize, Treatment)],
    roots: &mut Roots,
) -> Option<Treated> {
    let is_boolean: Vec<bool> =
        equations.symbols[equations.first_signal()..].iter().map(|symbol| symbol.is_boolean).collect();
    let graph = &mut equations.graph;
    let (mut contacts, mut holds) = (Vec::new(), Vec::new());
    for &(surface, treatment) in treatments {
        match treatment {
            Treatment::Contact { layer } => {
                let share = slots.leaf(graph, Tracked::Share(surface));
                contacts.push(Contact { surface, distance: 2f64.powi(layer), share });
            }
            Treatment::Hold(side) => holds.push((surface, side)),
        }
    }
    let mut treated = Treated::default();
    if !contacts.is_empty() {
        let mut averager = Averager::new(graph, surfaces, contacts.clone());
        treated.distances = average_all(&mut averager, &contacts, &is_boolean, roots)?;
        let surface_of = |contact: usize| contacts[contact].surface;
        treated.entangled = averager.entangled.iter().map(|&(a, b)| (surface_of(a), surface_of(b))).collect();
        treated.rates = rates_of(graph, slots, &treated.distances, roots)?;
        for (contact, &rate) in contacts.iter().zip(&treated.rates) {
            treated.guards.extend(add_contact(graph, slots, contact, rate, roots));
        }
    }
    treated.free_derivatives.clone_from(&roots.derivatives);
    // This keeps a stuck block exactly where it is, whatever rounding makes of the forces.
    for (state, _) in contacts.iter().filter_map(|contact| surfaces[contact.surface].fixed_state) {
        roots.derivatives[state] = graph.constant(0.0);
    }
    for &(surface, side) in &holds {
        let Roots { signals, conditions, derivatives, feeds, delay_sources, delay_times, residuals, .. } =
            roots;
        let Treated { guards, distances, rates, free_derivatives, .. } = &mut treated;
        for nodes in [
            signals,
            conditions,
            derivatives,
            feeds,
            delay_sources,
            delay_times,
            residuals,
            guards,
            distances,
            rates,
            free_derivatives,
        ] {
            *nodes = held_on_side(graph, surfaces, surface, side, nodes);
        }
    }
    for (surface, _) in holds {
        let (argument, band) =
            (surfaces[surface].argument, slots.setting_leaf(graph, Setting::Band(surface)));
        let below = graph.apply(Op::Neg, &[band]);
        treated
            .guards
            .extend([graph.apply(Op::Less, &[argument, band]), graph.apply(Op::Less, &[below, argument])]);
    }
    Some(treated)
}

/// Averages every root, and returns each contact's g.
fn average_all(
    averager: &mut Averager<'_>,
    contacts: &[Contact],
    is_boolean: &[bool],
    roots: &mut Roots,
) -> Option<Vec<Node>> {
    let arguments: Vec<Node> =
        contacts.iter().map(|contact| averager.surfaces[contact.surface].argument).collect();
    averager.averages(&[arguments.as_slice(), &roots.feeds].concat()).ok()?;
    // A part cannot be asked what it would do on the other side.
    if roots.feeds.iter().chain(&arguments).any(|&node| averager.is_affected(node)) {
        return None;
    }
    for nodes in
        [&mut roots.derivatives, &mut roots.residuals, &mut roots.delay_sources, &mut roots.delay_times]
    {
        *nodes = averager.averages(nodes).ok()?;
    }
    // Only what drives the states can make the motion ambiguous.
    let entangled = averager.entangled.clone();
    roots.conditions = averager.truths(&roots.conditions).ok()?;
    let (reals, booleans) = (averager.averages(&roots.signals).ok()?, averager.truths(&roots.signals).ok()?);
    roots.signals = (0..reals.len())
        .map(|signal| if is_boolean[signal] { booleans[signal] } else { reals[signal] })
        .collect();
    averager.entangled = entangled;
    Some(arguments)
}

/// The rate of each argument. If one reads an unknown, the rate of that is an unknown too, and its equation is
/// the rate of the unknown's.
fn rates_of(
    graph: &mut Graph,
    slots: &mut Slots,
    arguments: &[Node],
    roots: &mut Roots,
) -> Option<Vec<Node>> {
    let read_by = |graph: &Graph, slots: &Slots, node| -> Vec<Tracked> {
        graph.leaves(&[node], bank::TRACKED).into_iter().map(|place| slots.tracked[place]).collect()
    };
    let mut needed: Vec<Tracked> = arguments.iter().flat_map(|&node| read_by(graph, slots, node)).collect();
    needed.retain(|unknown| matches!(unknown, Tracked::Signal(_)));
    let mut equations = Vec::new();
    // Any equation that holds a needed unknown may be the one that determines it.
    let reads: Vec<Vec<Tracked>> = roots.residuals.iter().map(|&node| read_by(graph, slots, node)).collect();
    while let Some(next) =
        (0..reads.len()).find(|row| !equations.contains(row) && needed.contains(&roots.unknowns[*row]))
    {
        if reads[next].iter().any(|read| matches!(read, Tracked::Share(_))) {
            return None;
        }
        equations.push(next);
        needed.extend(&reads[next]);
    }
    let mut rates =
        Rates { graph, slots, delay_times: &roots.delay_times, derivatives: Some(&roots.derivatives) };
    for row in equations {
        let Tracked::Signal(signal) = roots.unknowns[row] else { continue };
        let residual = rates.of(roots.residuals[row]);
        roots.unknowns.push(Tracked::SignalRate(signal));
        roots.residuals.push(residual);
    }
    Some(arguments.iter().map(|&argument| rates.of(argument)).collect())
}

/// Adds a contact's unknown and its equation, and returns its guards.
fn add_contact(
    graph: &mut Graph,
    slots: &mut Slots,
    contact: &Contact,
    rate: Node,
    roots: &mut Roots,
) -> Vec<Node> {
    let Contact { surface, share, .. } = *contact;
    let [is_free, pinned, approach] =
        [Setting::IsFree(surface), Setting::PinnedShare(surface), Setting::Approach(surface)]
            .map(|setting| slots.setting_leaf(graph, setting));
    let residuals = [graph.apply(Op::Add, &[rate, approach]), graph.apply(Op::Sub, &[share, pinned])];
    roots.unknowns.push(Tracked::Share(surface));
    roots.residuals.push(graph.apply(Op::Select, &[is_free, residuals[0], residuals[1]]));

    let (least, most) = (graph.constant(-SHARE_ROUNDING), graph.constant(1.0 + SHARE_ROUNDING));
    let mut guards =
        vec![graph.apply(Op::LessOrEqual, &[least, share]), graph.apply(Op::LessOrEqual, &[share, most])];
    // The share may stay in its range while the surface turns from attracting to repelling.
    let place = slots.place_of(Tracked::Share(surface));
    let by_share = graph.gradient(rate, &[bank::TRACKED]).into_iter().find(|(leaf, _)| leaf.index == place);
    if let Some((_, effect)) = by_share {
        let zero = graph.constant(0.0);
        guards.push(graph.apply(Op::LessOrEqual, &[effect, zero]));
    }
    guards
}

/// The expressions with a surface's switches fixed at one side.
fn held_on_side(
    graph: &mut Graph,
    surfaces: &mut Surfaces,
    surface: usize,
    side: Side,
    roots: &[Node],
) -> Vec<Node> {
    graph.rewrite(roots, &bank::FLOWING, |graph, definition| {
        let Definition::Apply(op, [a, b, _]) = definition else { return None };
        let is_root =
            op == Op::Sqrt || (op == Op::Pow && graph.value(b).is_some_and(|power| power.fract() != 0.0));
        if is_root && surfaces.multiple(graph, surface, a).is_some() {
            // Within the band, the distance may have the sign of the other side.
            let operands = [graph.apply(Op::NoEvent, &[a]), graph.constant(0.0)];
            let not_negative = graph.apply(Op::Max, &operands);
            return Some(graph.apply(op, &[not_negative, b]));
        }
        surfaces.on_side(graph, (surface, side, None), op, [a, b])
    })
}
