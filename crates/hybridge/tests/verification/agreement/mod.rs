//! The real `Dsi` and `Csi` against the automata of `verification/protocol.xml`.
//!
//! The code makes seeded random runs, over queues, and the automata must follow each step. After each step
//! the side that moved is also offered every letter, to send and to receive: code and automaton must take
//! the same ones, to states of the same name. Together the runs must cover every edge.

mod automata;
mod code;
mod letter;
mod run;

use std::collections::BTreeSet;

use hybridge_verify::Edge;

use crate::support::{ABILITIES, FEWER_ABILITIES, edited, text};
use automata::{Automata, Memory, with_forger};
use run::Run;

/// Returns the edges that no run took.
fn agree(xml: &str, runs: u64) -> Vec<String> {
    let (network, view) = with_forger(xml);
    let (mut memory, mut taken) = (Memory::default(), BTreeSet::new());
    for seed in 0..runs {
        taken.append(&mut Run::new(seed, view, Automata::new(&network, view, &mut memory)).complete());
    }
    // These two only put wrong messages before a side, which the runs do with every letter after each step.
    let is_needed = |edge: &&Edge| !matches!(edge.process.as_str(), "Forger" | "Garbler");
    let missed = network.edges().iter().filter(is_needed).filter(|edge| !taken.contains(*edge));
    missed.map(|edge| format!("{edge}, on line {}", edge.line)).collect()
}

#[test]
fn code_and_model_agree_and_the_runs_cover_every_edge() {
    assert_eq!(agree(&text("protocol.xml"), 600), [""; 0]);
}

#[test]
fn they_agree_on_a_plant_with_fewer_abilities() {
    for abilities in FEWER_ABILITIES {
        agree(&edited(&text("protocol.xml"), ABILITIES, abilities), 30);
    }
}

#[test]
fn they_agree_with_more_tags_in_view() {
    agree(&edited(&text("protocol.xml"), "LAST = 2;", "LAST = 4;"), 30);
}

#[test]
#[should_panic(expected = "in the code, and in the model")]
fn a_model_that_allows_more_is_noticed() {
    agree(&edited(&text("protocol.xml"), "if (failure) return false;", ""), 30);
}

#[test]
#[should_panic(expected = "in the code, and in the model")]
fn a_model_that_allows_less_is_noticed() {
    agree(&edited(&text("protocol.xml"), "NOW &lt;= now", "NOW &lt; now"), 30);
}
