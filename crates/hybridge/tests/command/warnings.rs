//! Models that will not do what their author expects get a warning with the cure, and sound ones get none.

use crate::process::Place;

fn warnings_of(command: &str, model: &str) -> String {
    Place::with_model(format!("run.stop = 3\n{model}")).run(&format!("{command} model.toml")).exits(0).err
}

fn with_event(der: &str, event: &str) -> String {
    format!(
        "continuous.states.x = {{ init = 1, der = '{der}' }}
         continuous.states.n = {{ init = 0, der = 0 }}
         continuous.signals.y = '2 * x'
         continuous.events.e = {{ {event} }}"
    )
}

#[test]
fn equality_with_a_flowing_value_is_warned_of() {
    for condition in ["x == 0.5", "0.5 == y", "t > 1 and x^2 == 2", "sin(t) == 0.5"] {
        for command in ["check", "run"] {
            let said = warnings_of(command, &with_event("-1", &format!("when = '{condition}'")));
            assert!(
                said.matches("model.toml:5").count() == 1 && said.contains(">= or <="),
                "{condition}: {said}"
            );
        }
    }
    for condition in [
        "n == 3",
        "floor(x) == 0",
        "t == 1",
        "(x > 0) == (y > 1)",
        "sign(x) == -1",
        "x != 0.5",
        "max(x, 0) == 0",
    ] {
        assert_eq!(
            warnings_of("run", &with_event("-1", &format!("when = '{condition}'"))),
            "",
            "{condition}"
        );
    }
}

#[test]
fn equality_with_the_value_at_which_a_state_sticks_is_not() {
    assert_eq!(warnings_of("run", &with_event("-sign(x)", "when = 'x == 0'")), "");
}

#[test]
fn a_reset_that_the_flow_goes_straight_through_is_warned_of() {
    let floor = "when = 'x <= 0', do = 'x = 0'";
    for (command, der) in [("check", "-1"), ("run", "-1"), ("run", "-1 - t"), ("run", "-2 + sin(x)")] {
        let said = warnings_of(command, &with_event(der, floor));
        assert!(said.matches("straight through").count() == 1 && said.contains("`min`"), "{der}: {said}");
    }
    for (der, event) in
        [("-1", "when = 'x <= 0', do = 'x = 1'"), ("n - 1", "when = 'x <= 0', do = 'x = 0; n = 2'")]
    {
        assert_eq!(warnings_of("run", &with_event(der, event)), "");
    }
}

#[test]
fn rows_from_jumps_that_swamp_the_grid_are_warned_of() {
    let said = warnings_of("run", "continuous.signals.code = 'floor(1e4 * t)'");
    assert!(said.contains("floor") && said.contains("noevent"), "{said}");
    assert_eq!(warnings_of("run", "continuous.signals.code = 'noevent(floor(1e4 * t))'"), "");
}
