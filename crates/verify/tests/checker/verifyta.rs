//! The `verifyta` driver, against shell scripts that print what the real program is known to print.

use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use hybridge_verify::{Error, Report, verifyta};

use crate::support::model_path;

/// Asks a stand-in with the given body about the bridge's two queries, or those of `queries`.
fn ask(script: &str, queries: Option<&Path>) -> Result<Report, Error> {
    let folder = tempfile::tempdir().unwrap();
    let program = folder.path().join("stand in");
    let say = r#"say() { printf '\033[2K -- Throughput: 9 states/sec\r\033[2K -- Formula %s.\n' "$1"; }"#;
    std::fs::write(&program, format!("#!/bin/sh\n{say}\n{script}\n")).unwrap();
    std::fs::set_permissions(&program, std::fs::Permissions::from_mode(0o755)).unwrap();
    verifyta(&program, &model_path("bridge.xml"), queries)
}

fn verdicts(report: &Report) -> Vec<Option<bool>> {
    report.results.iter().map(|outcome| outcome.satisfied.clone().ok()).collect()
}

/// One test, since a script that is still open in one thread cannot be run after another thread forks.
#[test]
fn verdicts_come_from_the_output_and_never_from_the_exit_status() {
    let counted = "echo 'Licensed to Nobody'; say 'is satisfied'; echo ' -- States stored : 7 states'; \
                   echo ' -- States explored : 12 states'; say 'is NOT satisfied'";
    let report = ask(counted, None).unwrap();
    assert_eq!(verdicts(&report), [Some(true), Some(false)]);
    assert_eq!(
        (report.results[0].explored, report.results[0].stored, report.results[1].explored),
        (Some(12), Some(7), None)
    );
    assert_eq!(report.results[1].query.meaning(), "It cannot be done faster.");

    let unsure = "test -f \"$2\" -a -f \"$3\" || exit 9; say 'MAY be satisfied'; say 'MAY NOT be satisfied'; say 'is satisfied'; \
                  echo 'Out of memory' >&2; exit 1";
    let report = ask(unsure, Some(&model_path("fischer.q"))).unwrap();
    assert_eq!(verdicts(&report), [None, None, Some(true), None]);
    assert!(
        report.to_string().contains("inconclusive") && report.to_string().contains("Out of memory"),
        "{report}"
    );

    let failures = [
        ("echo 'Failed to retrieve licensee: no license key' >&2; exit 1", "needs a valid UPPAAL licence"),
        ("echo 'License does not cover verifier.'", "needs a valid UPPAAL licence"),
        ("echo 'bridge.xml:3: syntax error' >&2; exit 1", "syntax error"),
        ("", "it printed nothing"),
        ("say 'is satisfied'", "1 verdicts for 2 queries"),
        ("say 'is satisfied'; say 'is satisfied'; say 'is satisfied'", "3 verdicts for 2 queries"),
        ("say 'is satisfied'; say 'is satisfied'; exit 3", "exit status: 3"),
    ];
    for (script, expected) in failures {
        let error = ask(script, None).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
    let error = verifyta(&model_path("absent"), &model_path("bridge.xml"), None).unwrap_err();
    assert!(error.to_string().contains("cannot run"), "{error}");
}
