//! What reaches the terminal, and what happens when nobody reads it.

use crate::process::{Place, hybridge};

#[test]
fn a_reader_that_has_left_is_no_error_and_the_exit_code_stays_true() {
    let place = Place::with_case("core/thermostat");
    let broken = crate::common::repository().join("verification/broken/p1.xml");
    let refuted = format!("verify {}", broken.display());
    for (line, code, complaint) in [
        ("run model.toml --out out --json", 0, ""),
        ("check model.toml", 0, ""),
        ("schema", 0, ""),
        (&refuted, 1, ""),
        // Nobody would know where to dial.
        ("continuous model.toml --listen 0", 2, "cannot write to standard output"),
    ] {
        let (_, closed) = std::io::pipe().unwrap();
        let mut command = hybridge();
        let output =
            command.args(line.split(' ')).current_dir(place.path("")).stdout(closed).output().unwrap();
        let said = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(code), "{line}: {said}");
        assert!(said.contains(complaint) && said.is_empty() == complaint.is_empty(), "{line}: {said}");
    }
    place.results("out").completed();
}

#[test]
fn no_control_character_in_a_name_reaches_the_terminal() {
    let place = Place::new();
    let name = "\x1b[2J\u{9b}\r\x07";
    let model = r#"run.stop = 1
        continuous.states.x = { init = 0, der = "u" }
        continuous.events.high.when = "x == 0.5"
        [discrete."m\u001b[2J"]
        initial = "a\u001b[2J"
        outputs.u = 1
        rules = [{ on = "high", to = "a\u001b[2J", do = "u = sqrt(-x)" }, { at = 0.7, do = "u = log(-x)" }]"#;
    let file = format!("{name}.toml");
    place.write(&file, model);
    place.write(&format!("results/{name}/report.html"), "mine");
    let lines: [&[&str]; 9] = [
        &["check", &file],
        &["check", "--graph", &file],
        &["run", &file, "-vvv"],
        &["run", &file, "--json", "--transport", "inproc"],
        &["run", name],
        &["run", &file, "--sync", name],
        &["replay", name, "--discrete", &file],
        &["verify", name],
        &["new", "thermostat", name],
    ];
    for line in lines {
        let ended = place.spawn(hybridge().args(line).env("CLICOLOR_FORCE", "0")).end();
        let said = ended.out + &ended.err;
        let is_raw = |character: char| character.is_control() && character != '\n';
        assert!(!said.is_empty() && !said.contains(is_raw), "{line:?}: {said:?}");
    }
}
