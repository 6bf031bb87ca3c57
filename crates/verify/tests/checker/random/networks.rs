//! Small random networks, in a form that both the checker and the brute-force explorer can be given.

use std::fmt;

use proptest::prelude::{Just, Strategy, any};
use proptest::{collection, option, prop_oneof, sample};

use crate::support::{model, template};

pub(super) const LARGEST_CONSTANT: i32 = 3;
pub(super) const LARGEST_RESET: i32 = 1;
const LOCATIONS: usize = 3;
const PROCESSES: usize = 3;
/// The variable `v` counts modulo this.
pub(super) const VALUES: i32 = 3;

/// `clock - minus relation limit`, where a limit of `None` is the variable `v`.
#[derive(Debug, Clone)]
pub(super) struct Comparison {
    pub clock: usize,
    pub minus: Option<usize>,
    pub relation: &'static str,
    pub limit: Option<i32>,
}

#[derive(Debug, Clone)]
pub(super) struct Location {
    pub mark: &'static str,
    pub invariant: Option<Comparison>,
}

#[derive(Debug, Clone)]
pub(super) struct Edge {
    pub source: usize,
    pub target: usize,
    pub guard: Vec<Comparison>,
    pub needs: Option<i32>,
    /// The channel's name says its kind. True is for sending.
    pub sync: Option<(&'static str, bool)>,
    pub resets: Vec<(usize, i32)>,
    /// `v = (v * factor + 1) % VALUES`, whose order among edges matters.
    pub factor: Option<i32>,
}

#[derive(Debug, Clone)]
pub(super) struct System {
    pub clocks: usize,
    pub diagonals: bool,
    pub processes: Vec<(Vec<Location>, Vec<Edge>)>,
}

#[derive(Debug, Clone)]
pub(super) enum Formula {
    At(usize, usize),
    Value(i32),
    Clock(Comparison),
    Deadlock,
    Not(Box<Formula>),
    And(Box<[Formula; 2]>),
    Or(Box<[Formula; 2]>),
}

fn comparison(
    clocks: usize,
    diagonals: bool,
    relations: &'static [&'static str],
) -> impl Strategy<Value = Comparison> + Clone {
    let limit = prop_oneof![6 => (0..=LARGEST_CONSTANT).prop_map(Some), 1 => Just(None)];
    (0..clocks, 0..2 * clocks, sample::select(relations), limit).prop_map(
        move |(clock, minus, relation, limit)| {
            let minus = Some(minus).filter(|minus| diagonals && *minus < clocks);
            Comparison { clock, minus, relation, limit }
        },
    )
}

fn process(clocks: usize, diagonals: bool) -> impl Strategy<Value = (Vec<Location>, Vec<Edge>)> {
    let mark = prop_oneof![10 => Just(""), 1 => Just("urgent "), 1 => Just("committed ")];
    let invariant = option::weighted(0.5, comparison(clocks, diagonals, &["<=", "<=", "<"]));
    let location = (mark, invariant).prop_map(|(mark, invariant)| Location { mark, invariant });
    let channel = sample::select(&["binary", "binary", "shout", "shout", "hurry", "hurry_shout"][..]);
    let edge = (
        (0..LOCATIONS, 0..LOCATIONS),
        collection::vec(comparison(clocks, diagonals, &["<", "<=", "==", ">=", ">=", ">"]), 0..=2),
        option::weighted(0.2, 0..VALUES),
        option::weighted(0.4, (channel, any::<bool>())),
        collection::vec((0..clocks, prop_oneof![5 => Just(0), 1 => Just(LARGEST_RESET)]), 0..=2),
        option::weighted(0.3, 0..VALUES),
    );
    let edge = edge.prop_map(|((source, target), mut guard, needs, sync, resets, factor)| {
        guard.retain(|_| !sync.is_some_and(|(channel, _)| channel.starts_with("hurry")));
        Edge { source, target, guard, needs, sync, resets, factor }
    });
    (collection::vec(location, LOCATIONS), collection::vec(edge, 3..8)).prop_map(|(mut locations, edges)| {
        // The initial state must satisfy its invariants.
        locations[0]
            .invariant
            .take_if(|invariant| invariant.relation == "<" && invariant.limit.unwrap_or(0) == 0);
        (locations, edges)
    })
}

fn formula(clocks: usize, diagonals: bool, processes: usize) -> impl Strategy<Value = Formula> + Clone {
    let leaf = prop_oneof![
        5 => (0..processes, 0..LOCATIONS).prop_map(|(process, location)| Formula::At(process, location)),
        1 => (0..VALUES).prop_map(Formula::Value),
        4 => comparison(clocks, diagonals, &["<", "<=", "==", "!=", ">=", ">"]).prop_map(Formula::Clock),
        1 => Just(Formula::Deadlock),
    ];
    leaf.prop_recursive(3, 6, 2, |inner| {
        let pair = || [inner.clone(), inner.clone()].prop_map(Box::new);
        prop_oneof![
            inner.clone().prop_map(|inner| inner.negated()),
            pair().prop_map(Formula::And),
            pair().prop_map(Formula::Or)
        ]
    })
    .boxed()
}

pub(super) fn cases(
    clocks: usize,
    diagonals: bool,
) -> impl Strategy<Value = (System, Vec<(Formula, Formula)>)> {
    (1..=PROCESSES).prop_flat_map(move |count| {
        let system = collection::vec(process(clocks, diagonals), count).prop_map(move |processes| System {
            clocks,
            diagonals,
            processes,
        });
        let formula = formula(clocks, diagonals, count);
        (system, collection::vec((formula.clone(), formula), 1..=4))
    })
}

impl Formula {
    pub(super) fn negated(&self) -> Self {
        Self::Not(Box::new(self.clone()))
    }
}

impl System {
    pub(super) fn xml(&self) -> String {
        let declarations = format!(
            "clock x[{}]; int v; chan binary; broadcast chan shout; urgent chan hurry; urgent broadcast chan hurry_shout;",
            self.clocks
        );
        let names: Vec<String> = (0..self.processes.len()).map(|index| format!("P{index}")).collect();
        let templates = self.processes.iter().zip(&names).map(|((locations, edges), name)| {
            let locations = locations.iter().enumerate().map(|(index, Location { mark, invariant })| {
                format!(
                    "{mark}L{index}:{}",
                    invariant.as_ref().map(Comparison::to_string).unwrap_or_default()
                )
            });
            let edges: Vec<String> = edges.iter().map(Edge::to_string).collect();
            template(
                name,
                "",
                &locations.collect::<Vec<_>>(),
                &edges.iter().map(String::as_str).collect::<Vec<_>>(),
            )
        });
        model(&declarations, &templates.collect::<Vec<_>>(), &format!("system {};", names.join(", ")))
    }
}

impl fmt::Display for Edge {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "L{} -> L{}; guard true", self.source, self.target)?;
        self.guard.iter().try_for_each(|comparison| write!(out, " && {comparison}"))?;
        self.needs.iter().try_for_each(|value| write!(out, " && v == {value}"))?;
        self.sync.iter().try_for_each(|(channel, sends)| {
            write!(out, "; sync {channel}{}", if *sends { '!' } else { '?' })
        })?;
        write!(out, "; do 0")?;
        self.resets.iter().try_for_each(|(clock, value)| write!(out, ", x[{clock}] = {value}"))?;
        self.factor.iter().try_for_each(|factor| write!(out, ", v = (v * {factor} + 1) % {VALUES}"))
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let minus = self.minus.map(|minus| format!(" - x[{minus}]")).unwrap_or_default();
        write!(
            out,
            "x[{}]{minus} {} {}",
            self.clock,
            self.relation,
            self.limit.map_or("v".to_owned(), |limit| limit.to_string())
        )
    }
}

impl fmt::Display for Formula {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::At(process, location) => write!(out, "P{process}.L{location}"),
            Self::Value(value) => write!(out, "v == {value}"),
            Self::Clock(comparison) => comparison.fmt(out),
            Self::Deadlock => out.write_str("deadlock"),
            Self::Not(inner) => write!(out, "not ({inner})"),
            Self::And(parts) => write!(out, "({} and {})", parts[0], parts[1]),
            Self::Or(parts) => write!(out, "({} or {})", parts[0], parts[1]),
        }
    }
}
