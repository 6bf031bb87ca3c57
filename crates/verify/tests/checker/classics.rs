//! Models whose answers are known from the literature.

use hybridge_verify::{Model, Network, Options, Query, Report};

use crate::support::{check, model_path, model_text, network, outcome};

const MUTEX: &str = "A[] (sum (i : pid_t) P(i).Critical) <= 1";

fn all_hold(model: &str, queries: Option<&str>, count: usize) {
    let model = Model::read(model_path(model)).unwrap();
    let queries = queries.map_or(model.queries().to_vec(), |file| Query::read_all(model_path(file)).unwrap());
    let network = Network::new(&model).unwrap();
    let report: Report = queries.iter().map(|query| outcome(&network, query)).collect();
    assert!(report.all_satisfied() && report.results.len() == count, "{report}");
}

#[test]
fn fischer_excludes_but_is_not_fair() {
    all_hold("fischer.xml", Some("fischer.q"), 4);
    check(&model_text("fischer.xml"), &[("P(1).Claim --> P(1).Critical", false), ("A<> P(1).Claim", false)]);
}

#[test]
fn fischer_breaks_if_the_pause_is_any_shorter() {
    check(&model_text("fischer.xml").replace("PAUSE = 10", "PAUSE = 9"), &[(MUTEX, false)]);
    check(&model_text("fischer.xml").replace("x &gt; PAUSE", "x &gt;= PAUSE"), &[(MUTEX, false)]);
}

#[test]
fn fischer_takes_no_more_states_than_it_did() {
    let network = network(&model_text("fischer.xml").replace("N = 4", "N = 6")).unwrap();
    for query in [MUTEX, "A[] not deadlock"] {
        assert_eq!(network.check(&Query::new(query), Options::default()).stored, Some(2_378), "{query}");
    }
}

#[test]
fn the_gate_keeps_trains_apart() {
    all_hold("train-gate.xml", None, 4);
    let late = model_text("train-gate.xml").replace("<committed/>", "");
    check(&late, &[("A[] not (Train(0).Bridge && Train(1).Bridge)", false)]);
}

#[test]
fn the_bridge_takes_seventeen_minutes() {
    all_hold("bridge.xml", None, 2);
    check(
        &model_text("bridge.xml"),
        &[("E<> Torch.Resting && elapsed < 17 && forall (w : walker_t) across[w]", false)],
    );
}
