//! `hybridge verify`, run from an empty folder.

use std::fs;
use std::path::Path;
use std::process::Command;

use hybridge_verify::Query;
use serde_json::Value;

use crate::support::{path, queries, text};

struct Ran {
    status: Option<i32>,
    stdout: String,
    stderr: String,
}

impl Ran {
    fn results(&self) -> Vec<Value> {
        serde_json::from_str::<Value>(&self.stdout).unwrap()["results"].as_array().unwrap().clone()
    }
}

/// The folder is also the whole `PATH`.
fn verify_in(folder: &Path, args: &[&str]) -> Ran {
    let mut command = Command::new(env!("CARGO_BIN_EXE_hybridge"));
    let output = command.arg("verify").args(args).current_dir(folder).env("PATH", folder).output().unwrap();
    let decoded = |bytes| String::from_utf8(bytes).unwrap();
    Ran { status: output.status.code(), stdout: decoded(output.stdout), stderr: decoded(output.stderr) }
}

fn verify(args: &[&str]) -> Ran {
    verify_in(tempfile::tempdir().unwrap().path(), args)
}

fn built_in_queries() -> Vec<Query> {
    [queries("paper"), queries("protocol")].concat()
}

#[test]
fn every_built_in_query_holds_and_is_printed_with_its_meaning() {
    let Ran { status, stdout, stderr } = verify(&[]);
    assert_eq!((status, stderr.as_str()), (Some(0), ""), "{stdout}");
    let queries = built_in_queries();
    for query in &queries {
        let paragraph = format!("{}\n  meaning: {}\n  satisfied (", query.text(), query.meaning());
        assert!(stdout.contains(&paragraph), "{paragraph} is not in\n{stdout}");
    }
    assert!(stdout.ends_with(&format!("\n{0} of {0} queries satisfied\n", queries.len())), "{stdout}");
    assert!(!stdout.contains("witness"), "{stdout}");
}

#[test]
fn json_has_every_built_in_query_and_a_state_limit_leaves_some_without_a_verdict() {
    let ran = verify(&["--json", "--max-states", "500"]);
    assert!(ran.status == Some(2) && ran.stderr.contains("protocol.q:2: "), "{}", ran.stderr);
    let (results, queries) = (ran.results(), built_in_queries());
    assert!(results.iter().map(|result| &result["query"]).eq(queries.iter().map(Query::text)));
    let (paper, protocol) = results.split_at(self::queries("paper").len());
    assert!(paper.iter().all(|result| result["satisfied"] == true && result["states"].as_u64() > Some(0)));
    assert!(
        protocol[0]["satisfied"].is_null() && protocol[0]["error"].as_str().unwrap().contains("state limit")
    );
}

#[test]
fn a_violation_exits_with_1_and_shows_its_counterexample() {
    let model = path("verification/broken/p5.xml");
    let ran = verify(&[model.to_str().unwrap()]);
    assert_eq!(ran.status, Some(1));
    assert_eq!(ran.stdout, text("broken/p5.txt") + "\n0 of 1 query satisfied, 1 NOT satisfied\n");

    let ran = verify(&[model.to_str().unwrap(), path("verification/paper.q").to_str().unwrap(), "--json"]);
    let verdicts: Vec<_> =
        ran.results().iter().map(|result| result["satisfied"].as_bool().unwrap()).collect();
    let p5 = queries("paper").iter().position(|query| query.meaning().starts_with("P5")).unwrap();
    assert_eq!((ran.status, &verdicts[..2], verdicts[p5]), (Some(1), &[true, true][..], false));
}

#[test]
fn a_bad_file_exits_with_2_and_is_named() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("bare.xml"), text("paper.xml")).unwrap();
    fs::write(folder.path().join("torn.xml"), "<nta>\n<template>").unwrap();
    fs::write(folder.path().join("typo.q"), "\nE<> IDiscrete.Strat").unwrap();
    let cases: [(&[&str], &str); 4] = [
        (&["absent.xml"], "absent.xml"),
        (&["torn.xml"], "torn.xml:2: ill-formed XML"),
        (&["bare.xml"], "bare.xml: there are no queries"),
        (&["bare.xml", "typo.q"], "typo.q:2: "),
    ];
    for (args, expected) in cases {
        let Ran { status, stderr, .. } = verify_in(folder.path(), args);
        assert!(status == Some(2) && stderr.contains(expected), "{args:?}: {stderr}");
    }
}

#[cfg(unix)]
#[test]
fn the_built_in_models_can_be_given_to_verifyta() {
    /// Gives each query in its file the verdict for its first word, and exits with 0 as the real one does.
    /// Without `-r`, `read` joins a line that ends in a backslash to the next.
    const STAND_IN: &str = r#"[ -s "$2" ] || exit 9
        while read word rest; do
            case $word in //|'') continue;; 'E[]') verdict=$LAST;; *) verdict='is satisfied';; esac
            printf '\033[2K -- Formula %s.\n -- States explored : 7 states\n' "$verdict"
        done < "$3""#;
    let folder = tempfile::tempdir().unwrap();
    let ask = |script: &str, args: &[&str]| {
        // A file that this process has open for writing, however briefly, may be busy when it is to be run.
        let write = r#"printf '#!/bin/sh\n%s\n' "$0" > verifyta && chmod +x verifyta"#;
        assert!(
            Command::new("sh").args(["-c", write, script]).current_dir(&folder).status().unwrap().success()
        );
        verify_in(folder.path(), args)
    };
    let Ran { status, stderr, .. } = verify_in(folder.path(), &["--engine", "uppaal"]);
    assert!(status == Some(2) && stderr.contains("cannot run `verifyta`"), "{stderr}");

    let ran = ask(&format!("LAST='is satisfied'; {STAND_IN}"), &["--engine", "uppaal", "--json"]);
    assert_eq!((ran.status, ran.results().len()), (Some(0), built_in_queries().len()));
    assert!(ran.results().iter().all(|result| result["satisfied"] == true && result["states"] == 7));

    let ran = ask(&format!("LAST='is NOT satisfied'; {STAND_IN}"), &["--verifyta", "./verifyta"]);
    assert!(ran.status == Some(1) && ran.stdout.ends_with(", 1 NOT satisfied\n"), "{}", ran.stdout);

    let ran = ask(&format!("LAST='MAY be satisfied'; {STAND_IN}"), &["--engine", "uppaal"]);
    assert!(ran.status == Some(2) && ran.stderr.contains("inconclusive"), "{}", ran.stderr);

    let ran = ask("echo 'No license key' >&2; exit 1", &["--engine", "uppaal"]);
    assert!(ran.status == Some(2) && ran.stderr.contains("needs a valid UPPAAL licence"), "{}", ran.stderr);
}
