//! Random networks and queries, decided both by the checker and by brute force over regions.

mod networks;
mod regions;

use std::cell::RefCell;
use std::collections::BTreeMap;

use hybridge_verify::Query;
use proptest::prop_assert_eq;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::support::{network, outcome};
use regions::RegionGraph;

/// `PROPTEST_CASES` asks for a longer run.
fn config(seed: u64) -> Config {
    Config { rng_seed: RngSeed::Fixed(seed), failure_persistence: None, ..Config::default() }
}

fn agree(seed: u64, clocks: usize, diagonals: bool) {
    let verdicts = RefCell::new(BTreeMap::<_, u32>::new());
    let result =
        TestRunner::new(config(seed)).run(&networks::cases(clocks, diagonals), |(system, formulas)| {
            let xml = system.xml();
            let (network, graph) = (network(&xml).unwrap(), RegionGraph::new(&system));
            for (first, second) in &formulas {
                let queries = [
                    (format!("E<> {first}"), graph.possibly(first)),
                    (format!("A[] {first}"), !graph.possibly(&first.negated())),
                    (format!("E[] {first}"), graph.potentially_always(first)),
                    (format!("A<> {first}"), !graph.potentially_always(&first.negated())),
                    (format!("{first} --> {second}"), graph.leads_to(first, second)),
                    ("A[] not deadlock".to_owned(), !graph.possibly(&networks::Formula::Deadlock)),
                ];
                for (kind, (query, expected)) in queries.into_iter().enumerate() {
                    let outcome = outcome(&network, &Query::new(&query));
                    prop_assert_eq!(&outcome.satisfied, &Ok(expected), "{}\n{}", outcome, xml);
                    *verdicts.borrow_mut().entry((kind, expected)).or_default() += 1;
                }
            }
            Ok(())
        });
    if let Err(failure) = result {
        panic!("{failure}");
    }
    let verdicts = verdicts.into_inner();
    assert!(
        verdicts.len() == 12 && verdicts.values().all(|count| *count >= 30),
        "too one-sided: {verdicts:?}"
    );
}

#[test]
fn two_clocks() {
    agree(1, 2, false);
}

#[test]
fn three_clocks() {
    agree(2, 3, false);
}

#[test]
fn clock_differences() {
    agree(3, 3, true);
}
