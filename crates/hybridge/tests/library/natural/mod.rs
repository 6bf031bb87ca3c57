//! Plants as engineers write them, against closed forms and under every adaptive solver.

mod delays;
mod limits;
mod loops;
mod pulses;
mod sliding;
mod smoothed;
mod ticks;

use hybridge::SyncMode;

use crate::common::{Results, assert_near};
use crate::{run, simulate, with_model};

/// A model from lines such as `x' = -x | 1 | min = 0` for a state, with its initial value and further keys;
/// `y := 2 * x` for a signal; `z ? 1 | z^2 == x` for an unknown and its guess; and plain TOML with dotted keys.
fn model(stop: f64, lines: &str) -> String {
    let mut text = format!("run.stop = {stop:?}\n");
    for line in lines.lines().map(str::trim) {
        let (name, rest) = line.split_once(' ').unwrap_or_default();
        let parts: Vec<&str> = rest.split_once(' ').unwrap_or_default().1.split(" | ").collect();
        text += &if let Some(name) = name.strip_suffix('\'') {
            let further: String = parts[2..].iter().map(|keys| format!(", {keys}")).collect();
            format!("continuous.states.{name} = {{ der = '{}', init = {}{further} }}\n", parts[0], parts[1])
        } else if rest.starts_with(":=") {
            format!("continuous.signals.{name} = '{}'\n", parts[0])
        } else if rest.starts_with('?') {
            format!("continuous.unknowns.{name} = {{ guess = {}, equation = '{}' }}\n", parts[0], parts[1])
        } else {
            format!("{line}\n")
        };
    }
    text
}

fn simulate_once(model: &str) -> Results {
    let once =
        |model: hybridge::Model| model.whole().map(|(kernel, plant)| run(kernel, plant, SyncMode::Canonical));
    with_model(&[("model.toml", model)], once).unwrap_or_else(|error| panic!("{error}\n{model}"))
}

/// Checks the last values under each solver, and returns the results of the default one.
#[track_caller]
fn ends_with(stop: f64, lines: &str, expected: &[(&str, f64)]) -> Results {
    let text = model(stop, lines);
    let mut all = vec![("auto", simulate(&text))];
    for solver in ["stiff", "rk23"] {
        all.push((solver, simulate_once(&format!("continuous.solver = '{solver}'\n{text}"))));
    }
    for (solver, results) in &all {
        assert_eq!(results.summary["status"], "completed", "{solver}: {}\n{lines}", results.summary["error"]);
        for &(name, value) in expected {
            let found = results.last(name);
            assert!(
                (found - value).abs() <= 2e-6 * value.abs().max(1.0),
                "{solver}: {name} is {found}, not {value}\n{lines}"
            );
        }
    }
    all.swap_remove(0).1
}

#[track_caller]
fn fails_with(stop: f64, lines: &str, kind: &str, time: f64, words: &str) {
    let results = simulate(&model(stop, lines));
    let (found, at, message) = results.error();
    assert!(found == kind && message.contains(words), "{found}: {message}");
    assert_near(&[at], &[time], 1e-3);
}

/// The refusal must name the file and the last line.
#[track_caller]
fn is_refused(lines: &str, words: &str) {
    let text = model(1.0, lines);
    let error = with_model(&[("model.toml", &text)], |model| model.check()).map(drop).unwrap_err();
    assert!(
        error.contains(words) && error.contains(&format!("model.toml:{}:", text.lines().count())),
        "{error}"
    );
}
