//! Mutation of the models in `verification/`: the queries must refute every mutant that is not listed, with a
//! reason, in the model's `.survivors` file.
//!
//! A survivor takes every search to its end, so the protocol's listed ones are tried only with `SURVIVORS=1`.

mod claims;
mod edits;
mod mutants;
mod tokens;

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Mutex;
use std::{env, fs, thread};

use hybridge_verify::Query;

use claims::Claims;
use mutants::{Mutant, mutants};

/// Some rules matter only to a plant without abilities, or with more tags in view than the model has as written.
const PROTOCOL_SETTINGS: [(&str, &str); 2] = [
    ("CAN_ROLL_BACK = true, TRACES = true", "CAN_ROLL_BACK = false, TRACES = false"),
    ("LAST = 2;", "LAST = 4;"),
];

#[test]
fn the_papers_queries_refute_all_but_the_listed_mutants() {
    check("paper", &[], true);
}

#[test]
fn the_protocols_queries_refute_all_but_the_listed_mutants() {
    check("protocol", &PROTOCOL_SETTINGS, env::var_os("SURVIVORS").is_some());
}

#[test]
fn each_operator_makes_its_mutants() {
    let xml = "<nta><declaration>const int A = 0, B = 1; int n;
        bool f() { if (!n || n &lt; B) n++; return false; }</declaration>
      <template><name>P</name><location id='a'><name>L</name><urgent/></location>
        <transition><source ref='a'/><target ref='a'/><label kind='assignment'>n = n - 1</label></transition>
      </template></nta>";
    let mutants = mutants(xml);
    let expected = [
        "f: !n || n < B => true",
        "f: !n || n < B => false",
        "f: !n || n < B => !n && n < B",
        "f: !n => false",
        "f: !n => n",
        "f: n < B => false",
        "f: n < B => n <= B",
        "f: n < B => n < A",
        "f: no n++",
        "f: n++ => n--",
        "f: return false => return true",
        "P.L: not urgent",
        "P.L -> L: no n = n - 1",
        "P.L -> L: n = n - 1 => n = n + 1",
        "P.L -> L: n = n - 1 => n = n - 2",
        "P.L -> L: no edge",
    ];
    assert_eq!(mutants.iter().map(|mutant| &mutant.name).collect::<Vec<_>>(), expected);
    assert_eq!(mutants[2].applied_to(xml), xml.replace("||", "&amp;&amp;"));
}

fn check(model: &str, settings: &'static [(&'static str, &'static str)], tries_listed: bool) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../verification");
    let read = |extension| fs::read_to_string(folder.join(model).with_extension(extension)).unwrap();
    let (xml, listed) = (read("xml"), listed_names(&read("survivors")));
    let claims = Claims::new(Query::parse_all(&format!("{model}.q"), &read("q")).unwrap(), settings);
    assert!(claims.hold(&xml), "{model}.xml itself is refuted");

    let mutants = mutants(&xml);
    let (tried, trusted): (Vec<_>, Vec<_>) =
        mutants.iter().partition(|mutant| tries_listed || !listed.contains(&mutant.name));
    let mut survivors = survivors(&xml, &claims, &tried);
    survivors.extend(trusted.iter().map(|mutant| mutant.name.clone()));
    println!("{model}: {} mutants, {} survivors", mutants.len(), survivors.len());

    let lines = |names: BTreeSet<String>| names.iter().map(|name| format!("  {name}\n")).collect::<String>();
    assert!(
        survivors == listed,
        "no query refutes these; add a query, or list each in {model}.survivors under its reason:\n{}\
         these are listed there, but are refuted or are no mutants:\n{}",
        lines(&survivors - &listed),
        lines(&listed - &survivors)
    );
}

/// The file is made of paragraphs, each a reason in `//` comments and then the mutants that it excuses.
fn listed_names(text: &str) -> BTreeSet<String> {
    let mut names = BTreeSet::new();
    for paragraph in text.split("\n\n") {
        assert!(paragraph.starts_with("//"), "these survivors have no reason:\n{paragraph}");
        for name in paragraph.lines().filter(|line| !line.starts_with("//")) {
            assert!(names.insert(name.to_owned()), "`{name}` is listed twice");
        }
    }
    names
}

/// The names of the mutants for which every claim holds. All cores share the work.
fn survivors(xml: &str, claims: &Claims, mutants: &[&Mutant]) -> BTreeSet<String> {
    let (waiting, survivors) = (Mutex::new(mutants.iter()), Mutex::new(BTreeSet::new()));
    let next = || waiting.lock().unwrap().next();
    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(|| {
                while let Some(mutant) = next() {
                    if claims.hold(&mutant.applied_to(xml)) {
                        survivors.lock().unwrap().insert(mutant.name.clone());
                    }
                }
            });
        }
    });
    survivors.into_inner().unwrap()
}
