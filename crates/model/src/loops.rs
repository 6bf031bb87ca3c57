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
    /// It passes through an integrator, a reset or a delay with no lower bound. It is deterministic, but may be Zeno.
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
    effects: Vec<(usize, Link)>,
}

/// The dependencies of a model.
#[derive(Clone, Debug, Default)]
pub(crate) struct Wiring {
    vertices: Vec<Vertex>,
    places: HashMap<String, usize>,
    known: HashSet<(usize, usize, Link)>,
}

impl Wiring {
    pub(crate) fn declare(&mut self, name: &str, side: Side, role: Role) {
        let place = self.place(name);
        (self.vertices[place].side, self.vertices[place].role) = (Some(side), role);
    }

    pub(crate) fn connect(&mut self, cause: &str, effect: &str, link: impl Into<Link>) {
        let (cause, effect, link) = (self.place(cause), self.place(effect), link.into());
        if self.known.insert((cause, effect, link)) {
            self.vertices[cause].effects.push((effect, link));
        }
    }

    fn place(&mut self, name: &str) -> usize {
        *self.places.entry(name.to_owned()).or_insert_with(|| {
            self.vertices.push(Vertex { name: name.to_owned(), ..Vertex::default() });
            self.vertices.len() - 1
        })
    }

    /// A model can have exponentially many loops. So for each dependency that is not within the plant's
    /// smooth equations, this gives the shortest loop of the weakest class through it, and any shorter one.
    pub(crate) fn loops(&self) -> Vec<Loop> {
        let (mut found, mut seen, mut work) = (Vec::new(), HashSet::new(), 0);
        let is_flowing = |place: usize| self.vertices[place].role == Role::Flowing;
        for limit in [Causality::Instantaneous, Causality::Strict, Causality::Delta] {
            for (cause, vertex) in self.vertices.iter().enumerate() {
                for &(effect, link) in
                    vertex.effects.iter().filter(|(effect, _)| !is_flowing(cause) || !is_flowing(*effect))
                {
                    if found.len() >= LOOP_LIMIT || work > WORK_LIMIT {
                        return found;
                    }
                    let Some((mut path, causality)) = self.close(cause, effect, link, limit, &mut work)
                    else {
                        continue;
                    };
                    let first = (0..path.len()).min_by_key(|&at| path[at]).unwrap_or(0);
                    path.rotate_left(first);
                    if !self.is_memory(&path) && seen.insert(path.clone()) {
                        found.push(Loop {
                            causality,
                            path: path.iter().map(|&place| self.vertices[place].name.clone()).collect(),
                        });
                    }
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

    /// The shortest way back from `effect` to `cause` over links no stronger than `limit`.
    fn close(
        &self,
        cause: usize,
        effect: usize,
        link: Link,
        limit: Causality,
        work: &mut usize,
    ) -> Option<(Vec<usize>, Causality)> {
        let as_it_is = |_: usize, link: Link| (link.causality <= limit).then_some(link.causality);
        let within_one_tag = |to: usize, link: Link| {
            let is_immediate = link.is_same_tag || link.causality == Causality::Instantaneous;
            (is_immediate && self.vertices[to].side == Some(Side::Discrete))
                .then_some(Causality::Instantaneous)
        };
        let mut search = |weigh: &dyn Fn(usize, Link) -> Option<Causality>| {
            let mut reached = HashMap::from([(effect, (cause, weigh(effect, link)?))]);
            let mut queue = VecDeque::from([effect]);
            while let Some(at) = queue.pop_front().filter(|_| !reached.contains_key(&cause)) {
                let so_far = reached[&at].1;
                for &(next, link) in &self.vertices[at].effects {
                    *work += 1;
                    if let Some(causality) = weigh(next, link).filter(|_| !reached.contains_key(&next)) {
                        reached.insert(next, (at, so_far.max(causality)));
                        queue.push_back(next);
                    }
                }
            }
            let causality = reached.get(&cause)?.1;
            let mut path: Vec<usize> =
                std::iter::successors(Some(cause), |at| (*at != effect).then(|| reached[at].0)).collect();
            path.reverse();
            Some((path, causality))
        };
        search(&as_it_is)
            .or_else(|| (limit == Causality::Instantaneous).then(|| search(&within_one_tag)).flatten())
    }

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
        for (cause, vertex) in self.vertices.iter().enumerate() {
            for (effect, link) in
                vertex.effects.iter().filter(|&&(effect, _)| effect != cause || vertex.role == Role::Trigger)
            {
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
