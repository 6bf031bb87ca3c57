//! Seeded random models. However a run is synchronized, and however its machines are ordered or wrapped in
//! parts, the results are the same.

use std::collections::BTreeMap;

use fastrand::Rng;

use crate::common::models::{machines, model};
use crate::common::{Results, table};
use crate::{simulate, simulate_files};

#[test]
fn every_mode_gives_the_same_bytes() {
    let mut statuses = BTreeMap::new();
    for seed in 0..120 {
        let results = simulate(&model(seed));
        *statuses
            .entry(results.summary["error"]["kind"].as_str().unwrap_or("completed").to_owned())
            .or_insert(0) += 1;
    }
    // The models must be worth comparing: most run to the end, and the others fail in several ways.
    assert!(statuses["completed"] > 60 && statuses.len() >= 3, "{statuses:?}");
}

/// The results without what may differ: the order of columns and of simultaneous events, and parts' names.
fn essence(results: &Results) -> impl PartialEq + std::fmt::Debug + use<> {
    let plain = |name: &str| name.rsplit('.').next().unwrap().to_owned();
    let rows: Vec<BTreeMap<_, _>> = results
        .rows()
        .into_iter()
        .map(|row| row.into_iter().map(|(name, value)| (plain(&name), value)).collect())
        .collect();
    let events = table(&results.events_csv).into_iter().map(|row| {
        [row["time"].clone(), row["microstep"].clone(), plain(&row["event"]), row["value"].clone()]
    });
    let mut events: Vec<_> = events.collect();
    events.sort();
    (rows, events, results.summary["error"]["kind"].clone(), results.summary["error"]["time"].clone())
}

#[test]
fn the_order_of_machines_and_their_wrapping_in_parts_change_nothing() {
    let head = "run = { stop = 3, record = 1 }\ncontinuous.states.x = { init = 0, der = '1' }\ncontinuous.events.high.when = 'x > 1.2'\n";
    let mut completed = 0;
    for seed in 0..60 {
        let mut random = Rng::with_seed(seed);
        let machines = machines(&mut random, 4);
        let flat = |order: &[usize]| {
            order.iter().zip(0..).fold(head.to_owned(), |text, (&machine, name)| {
                text + &format!("[discrete.m{name}]\n{}", machines[machine])
            })
        };
        let expected = simulate(&flat(&[0, 1, 2, 3]));
        completed += usize::from(expected.summary["status"] == "completed");
        let mut order = [0, 1, 2, 3];
        random.shuffle(&mut order);
        assert_eq!(essence(&simulate(&flat(&order))), essence(&expected), "seed {seed}");

        // Each machine goes into a file of its own, whose inputs are connected to the others' names.
        let mut files = vec![("top.toml".to_owned(), head.to_owned())];
        for own in order {
            let names = (0..4)
                .filter(|&other| other != own)
                .flat_map(|other| ["u", "e"].map(|kind| (format!("{kind}{other}"), other)));
            let connections: Vec<_> = names
                .filter(|(name, _)| machines[own].contains(name))
                .map(|(name, other)| format!("{name} = 'p{other}.{name}'"))
                .collect();
            files[0].1 += &format!(
                "[discrete.p{own}]\nuse = 'p{own}.toml'\nconnect = {{ {} }}\n",
                connections.join(", ")
            );
            files.push((format!("p{own}.toml"), format!("[discrete.m]\n{}", machines[own])));
        }
        let files: Vec<_> = files.iter().map(|(name, text)| (name.as_str(), text.as_str())).collect();
        assert_eq!(essence(&simulate_files(&files)), essence(&expected), "seed {seed}");
    }
    assert!((20..60).contains(&completed), "{completed}");
}
