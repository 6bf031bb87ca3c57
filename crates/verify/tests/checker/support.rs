//! A short notation for models, and checks that every test shares.

use std::path::{Path, PathBuf};

use hybridge_verify::{Ending, Error, Model, Network, Options, Outcome, Query, Trace, Walk};

pub(crate) fn model_path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/models").join(name)
}

pub(crate) fn model_text(name: &str) -> String {
    std::fs::read_to_string(model_path(name)).unwrap()
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;")
}

/// A template on one line. `head` is `Name` or `Name(parameters)`. A location is `[urgent|committed] Name[: invariant]`,
/// and the first is initial. An edge is `A -> B`, then any of `; select …`, `; guard …`, `; sync …` and `; do …`.
pub(crate) fn template(
    head: &str,
    declarations: &str,
    locations: &[impl AsRef<str>],
    edges: &[&str],
) -> String {
    let (name, parameters) =
        head.strip_suffix(')').and_then(|head| head.split_once('(')).unwrap_or((head, ""));
    let (parameters, declarations) = (escaped(parameters), escaped(declarations));
    let mut xml = format!(
        "<template><name>{name}</name><parameter>{parameters}</parameter><declaration>{declarations}</declaration>"
    );
    for (index, location) in locations.iter().map(AsRef::as_ref).enumerate() {
        let (head, invariant) = location.split_once(':').unwrap_or((location, ""));
        let (mark, name) =
            head.split_once(' ').map_or((String::new(), head), |(mark, name)| (format!("<{mark}/>"), name));
        let invariant = escaped(invariant);
        xml += &format!(
            "<location id='{name}'><name>{name}</name><label kind='invariant'>{invariant}</label>{mark}</location>"
        );
        xml.extend((index == 0).then(|| format!("<init ref='{name}'/>")));
    }
    for edge in edges {
        let mut parts = edge.split(';').map(str::trim);
        let (source, target) = parts.next().unwrap().split_once(" -> ").unwrap();
        xml += &format!("<transition><source ref='{source}'/><target ref='{target}'/>");
        for (kind, text) in parts.map(|part| part.split_once(' ').unwrap()) {
            let kind = kind.replace("sync", "synchronisation").replace("do", "assignment");
            xml += &format!("<label kind='{kind}'>{}</label>", escaped(text));
        }
        xml += "</transition>";
    }
    xml + "</template>"
}

/// The declarations start on line 1. Each template then takes a line, and the system comes last.
pub(crate) fn model(declarations: &str, templates: &[String], system: &str) -> String {
    let (declarations, templates, system) = (escaped(declarations), templates.join("\n"), escaped(system));
    format!("<nta><declaration>{declarations}</declaration>\n{templates}\n<system>{system}</system></nta>")
}

/// A model of one process, `P`.
pub(crate) fn single(declarations: &str, locations: &[&str], edges: &[&str]) -> String {
    model(declarations, &[template("P", "", locations, edges)], "system P;")
}

pub(crate) fn network(xml: &str) -> Result<Network, Error> {
    Network::new(&Model::parse("model.xml", xml)?)
}

/// Checks a query. Any trace is replayed, to see that it is a run and that it shows what it should.
pub(crate) fn outcome(network: &Network, query: &Query) -> Outcome {
    let outcome = network.check(query, Options::default());
    if let Some(trace) = &outcome.trace {
        replay(network, query.text(), trace);
    }
    outcome
}

#[track_caller]
pub(crate) fn check(xml: &str, expected: &[(&str, bool)]) {
    let network = network(xml).unwrap();
    for (query, satisfied) in expected {
        let outcome = outcome(&network, &Query::new(query));
        assert_eq!(outcome.satisfied, Ok(*satisfied), "{outcome}");
    }
}

fn replay(network: &Network, query: &str, trace: &Trace) {
    let (premise, formula) = match (query.split_once("-->"), query.split_at(3)) {
        (Some((premise, goal)), _) => (Some(premise), format!("!({goal})")),
        (None, ("A[]" | "A<>", formula)) => (None, format!("!({formula})")),
        (None, (_, formula)) => (None, formula.to_owned()),
    };
    let mut watched = trace.ending != Ending::Reached && premise.is_none();
    let mut walk = Walk::new(network).unwrap();
    let mut loop_start = None;
    for (index, step) in trace.steps.iter().enumerate() {
        if trace.ending == Ending::Loop(index) {
            loop_start = Some(walk.clone());
        }
        for quarter in (0..=4).filter(|_| watched) {
            let mut midway = walk.clone();
            midway.delay(step.delay * f64::from(quarter) / 4.0).unwrap();
            assert!(midway.holds(&formula).unwrap(), "{query} at step {index} of\n{trace}");
        }
        walk.delay(step.delay).unwrap_or_else(|error| panic!("{query}: {error}\n{trace}"));
        if let Some(transition) = &step.transition {
            walk.take(|enabled| enabled == transition)
                .unwrap_or_else(|error| panic!("{query}: {error}\n{trace}"));
        } else if index + 1 < trace.steps.len() {
            assert!(walk.holds(premise.unwrap()).unwrap(), "{query}\n{trace}");
            watched = true;
        }
    }
    let ends_well = match trace.ending {
        Ending::Deadlock => walk.holds("deadlock").unwrap(),
        Ending::Idle => walk.delay(1e6).is_ok(),
        Ending::Loop(_) => loop_start.is_some_and(|start| {
            network.edges().iter().all(|edge| start.location(&edge.process) == walk.location(&edge.process))
        }),
        _ => true,
    };
    assert!(ends_well && walk.holds(&formula).unwrap(), "{query}\n{trace}");
}
