//! What depends on what across both halves, and Liu and Lee's classes of feedback loops.

use std::collections::{HashMap, HashSet, VecDeque};
use std::fmt::{self, Write};

use hybridge_protocol::Side;

/// The search stops at this many loops, or after following this many dependencies.
const LOOP_LIMIT: usize = 200;
const WORK_LIMIT: usize = 20_000_000;

/// How strongly a loop is causal: as strongly as its strongest link.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Causality {
    /// It can close without time passing, so it may be a causality loop or take endless microsteps.
    Instantaneous,
    /// It passes through an integrator, a reset or a delay with no lower bound. It is deterministic, but may
    /// be Zeno.
    Strict,
    /// It passes through a sampler or a fixed delay, so it cannot be Zeno.
    Delta,
}

impl fmt::Display for Causality {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Instantaneous => "instantaneous",
            Self::Strict => "strictly causal",
            Self::Delta => "delta-causal",
        })
    }
}

/// A feedback loop.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Loop {
    /// Its class.
    pub causality: Causality,
    /// Each name acts on the next, and the last on the first.
    pub path: Vec<String>,
}

/// What sort of thing a name is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Role {
    /// Something that no half of this file defines.
    #[default]
    Foreign,
    /// A state or signal of the plant.
    Flowing,
    /// An event, a mode, a machine's state, or a comparison within an equation.
    Trigger,
    /// An output or a variable of the machine with this number.
    Held(usize),
}

/// How one name acts on another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Link {
    pub(crate) causality: Causality,
    /// A clock samples another machine's value. That delays a loop through the plant, but is no help
    /// within the discrete side, where both may be written at one tag.
    pub(crate) is_same_tag: bool,
}

impl From<Causality> for Link {
    fn from(causality: Causality) -> Self {
        Self { causality, is_same_tag: false }
    }
}

#[derive(Clone, Debug, Default)]
struct Vertex {
    name: String,
    role: Role,
    side: Option<Side>,
    edges: Vec<Edge>,
}

/// A dependency between two vertices.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Edge {
    cause: usize,
    effect: usize,
    link: Link,
}

/// A loop, by its vertices.
struct Cycle {
    causality: Causality,
    path: Vec<usize>,
}

/// The dependencies of a model.
#[derive(Clone, Debug, Default)]
pub(crate) struct Wiring {
    vertices: Vec<Vertex>,
    places: HashMap<String, usize>,
    /// Many rules may repeat one dependency, which is kept once.
    known: HashSet<Edge>,
}

impl Wiring {
    pub(crate) fn declare(&mut self, name: &str, side: Side, role: Role) {
        let place = self.place(name);
        self.vertices[place].side = Some(side);
        self.vertices[place].role = role;
    }

    pub(crate) fn connect(&mut self, cause: &str, effect: &str, link: impl Into<Link>) {
        let edge = Edge { cause: self.place(cause), effect: self.place(effect), link: link.into() };
        if self.known.insert(edge) {
            self.vertices[edge.cause].edges.push(edge);
        }
    }

    /// The vertex of a name, which is added if it is new.
    fn place(&mut self, name: &str) -> usize {
        *self.places.entry(name.to_owned()).or_insert_with(|| {
            self.vertices.push(Vertex { name: name.to_owned(), ..Vertex::default() });
            self.vertices.len() - 1
        })
    }

    /// A model can have exponentially many loops. So for each dependency that is not within the plant's
    /// smooth equations, this gives the shortest loop of the weakest class through it, and any shorter one.
    pub(crate) fn loops(&self) -> Vec<Loop> {
        let mut found = Vec::new();
        let mut seen = HashSet::new();
        let mut work = 0;
        let is_flowing = |place: usize| self.vertices[place].role == Role::Flowing;
        // The weakest class first: those loops matter most, should the search stop at a limit.
        for limit in [Causality::Instantaneous, Causality::Strict, Causality::Delta] {
            for &edge in self.vertices.iter().flat_map(|vertex| &vertex.edges) {
                if is_flowing(edge.cause) && is_flowing(edge.effect) {
                    continue;
                }
                if found.len() >= LOOP_LIMIT || work > WORK_LIMIT {
                    return found;
                }
                let Some(Cycle { causality, mut path }) = self.cycle_through(edge, limit, &mut work) else {
                    continue;
                };
                // A loop is found from each of its edges. Starting at its least vertex makes the finds equal.
                let first = (0..path.len()).min_by_key(|&at| path[at]).unwrap_or(0);
                path.rotate_left(first);
                if !self.is_memory(&path) && seen.insert(path.clone()) {
                    let path = path.iter().map(|&place| self.vertices[place].name.clone()).collect();
                    found.push(Loop { causality, path });
                }
            }
        }
        found
    }

    /// A machine that reads its own values only remembers: nothing goes round.
    fn is_memory(&self, path: &[usize]) -> bool {
        let role = self.vertices[path[0]].role;
        matches!(role, Role::Held(_)) && path.iter().all(|&place| self.vertices[place].role == role)
    }

    /// The shortest cycle through `edge` whose links are no stronger than `limit`.
    fn cycle_through(&self, edge: Edge, limit: Causality, work: &mut usize) -> Option<Cycle> {
        let within_limit = |edge: Edge| (edge.link.causality <= limit).then_some(edge.link.causality);
        let cycle = self.shortest_cycle(edge, within_limit, work);
        if cycle.is_some() || limit != Causality::Instantaneous {
            return cycle;
        }
        // Clocks that sample each other close a loop within one tag, if it stays on the discrete side.
        let within_one_tag = |Edge { effect, link, .. }| {
            let is_immediate = link.is_same_tag || link.causality == Causality::Instantaneous;
            let is_discrete = self.vertices[effect].side == Some(Side::Discrete);
            (is_immediate && is_discrete).then_some(Causality::Instantaneous)
        };
        self.shortest_cycle(edge, within_one_tag, work)
    }

    /// Searches breadth first from the effect of `first` back to its cause. `class` says what an edge counts
    /// as, or `None` if the cycle may not use it.
    fn shortest_cycle(
        &self,
        first: Edge,
        class: impl Fn(Edge) -> Option<Causality>,
        work: &mut usize,
    ) -> Option<Cycle> {
        struct Reached {
            from: usize,
            /// The strongest link on the way here.
            causality: Causality,
        }
        let mut reached =
            HashMap::from([(first.effect, Reached { from: first.cause, causality: class(first)? })]);
        let mut queue = VecDeque::from([first.effect]);
        while !reached.contains_key(&first.cause) {
            let at = queue.pop_front()?;
            let so_far = reached[&at].causality;
            for &edge in &self.vertices[at].edges {
                *work += 1;
                if let Some(causality) = class(edge)
                    && !reached.contains_key(&edge.effect)
                {
                    reached.insert(edge.effect, Reached { from: at, causality: so_far.max(causality) });
                    queue.push_back(edge.effect);
                }
            }
        }
        let mut at = first.cause;
        let mut path = vec![at];
        while at != first.effect {
            at = reached[&at].from;
            path.push(at);
        }
        path.reverse();
        Some(Cycle { causality: reached[&first.cause].causality, path })
    }

    /// The dependencies as a Graphviz diagram.
    pub(crate) fn to_dot(&self) -> String {
        let mut dot = String::from("digraph wiring {\n  rankdir=LR;\n");
        for (place, Vertex { name, role, side, .. }) in self.vertices.iter().enumerate() {
            let shape = if *role == Role::Trigger { "ellipse" } else { "box" };
            let colour = match side {
                Some(Side::Continuous) => "#cfe5f7",
                Some(Side::Discrete) => "#fde3c4",
                None => "#ffffff",
            };
            let label = name.replace('\\', "\\\\").replace('"', "\\\"");
            let _ = writeln!(
                dot,
                "  n{place} [label=\"{label}\", shape={shape}, style=filled, fillcolor=\"{colour}\"];"
            );
        }
        for vertex in &self.vertices {
            for &Edge { cause, effect, link } in &vertex.edges {
                // Most states and variables depend on themselves, and drawing that would only clutter.
                if effect == cause && vertex.role != Role::Trigger {
                    continue;
                }
                let style = match link.causality {
                    Causality::Instantaneous => "color=\"#c0392b\"",
                    Causality::Strict => "color=\"#1f6fb2\"",
                    Causality::Delta => "color=\"#2e8b57\", style=dashed",
                };
                let _ = writeln!(dot, "  n{cause} -> n{effect} [{style}];");
            }
        }
        dot + "}\n"
    }
}
