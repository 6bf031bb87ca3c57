//! Modes, parts and tables.

use hybridge_model::Causality;

use crate::common::assert_near;
use crate::{plant, simulate, simulate_files, with_model};

#[test]
fn all_events_of_a_tag_fire_their_dos_run_in_order_and_the_first_to_wins() {
    let results = simulate(
        "run.stop = 2
         [continuous]
         initial = 'a'
         states = { x = { init = 1, der = 0 }, y = { init = 0, der = 0 } }
         signals.mode = 0
         modes = { a = {}, b.signals.mode = 1, c.signals.mode = 2 }
         events.entered = { from = 'a', when = 'true' }
         events.never = { when = 'true' }
         events.first = { from = 'a', when = 't >= 1', to = 'b', do = 'x = x + 1' }
         events.second = { from = 'a', when = 't >= 1', to = 'c', do = 'x = 10 * x; y = pre(x)' }",
    );
    assert_eq!(
        ["entered", "never", "first", "second"].map(|event| results.times(event)),
        [vec![0.0], vec![], vec![1.0], vec![1.0]]
    );
    assert_eq!(
        ["x", "y", "mode"].map(|signal| results.values_at(1.0, signal)),
        [[1.0, 20.0], [0.0, 1.0], [0.0, 1.0]]
    );
}

#[test]
fn signals_may_depend_on_each_other_in_opposite_ways_in_two_modes() {
    let results = simulate(
        "run.stop = 2
         [continuous]
         initial = 'forward'
         signals = { a = 't', b = '2 * a' }
         modes = { forward = {}, backward.signals = { a = 'b + 1', b = 't' } }
         events.turn = { when = 't >= 1', to = 'backward' }",
    );
    assert_eq!([results.values_at(0.5, "b")[0], results.last("a")], [1.0, 3.0]);
}

const LAG: (&str, &str) = (
    "lag.toml",
    "parameters.tau = 1\nunits.y = 'V'\ncontinuous.states.y = { init = 0, der = '(input - y) / tau' }",
);

#[test]
fn nested_parts_give_the_bytes_of_the_flat_model() {
    let pair = "parameters.slow = 1
                [continuous.parts]
                a = { use = 'lag.toml' }
                b = { use = 'lag.toml', parameters.tau = '2 * slow', connect.input = 'a.y' }";
    let parts = "run.stop = 5
                 continuous.parts.pair = { use = 'pair.toml', parameters.slow = 1.5, connect.input = 'u' }
                 discrete.step = { outputs.u = 1, rules = [{ at = 2, do = 'u = -pair.b.y' }] }";
    let flat = "run.stop = 5
                continuous.states.'pair.a.y' = { init = 0, der = 'u - pair.a.y' }
                continuous.states.'pair.b.y' = { init = 0, der = '(pair.a.y - pair.b.y) / 3' }
                discrete.step = { outputs.u = 1, rules = [{ at = 2, do = 'u = -pair.b.y' }] }";
    simulate_files(&[("top.toml", parts), ("pair.toml", pair), LAG])
        .completed()
        .assert_same(&simulate(flat), "flat");
}

#[test]
fn each_part_has_its_own_mode_exports_and_unit_of_time() {
    let blinker = "run.time_unit = 'ms'
                   parameters.period = 1
                   [continuous]
                   initial = 'up'
                   exports = ['top']
                   states.x = { init = 0, der = '1 / period' }
                   modes = { up = {}, down.der.x = '-1 / period' }
                   events = { top = { from = 'up', when = 'x >= 1', to = 'down' }, bottom = { from = 'down', when = 'x <= 0', to = 'up' } }";
    let top = "run.stop = 1
               continuous.parts.fast = { use = 'blinker.toml', parameters.period = 200 }
               continuous.parts.slow = { use = 'blinker.toml', parameters.period = '0.7 s' }";
    let results = simulate_files(&[("top.toml", top), ("blinker.toml", blinker)]).completed();
    assert_near(
        &[results.times("fast.top")[..2].to_vec(), results.times("slow.top")].concat(),
        &[0.2, 0.6, 0.7],
        1e-8,
    );
    assert!(results.signals_csv.starts_with("time,microstep\n") && results.times("fast.bottom").is_empty());
}

#[test]
fn faults_of_parts_are_named() {
    for (part, expected) in [
        ("use = 'top.toml'", "top.toml uses itself"),
        ("use = 'lost.toml'", "top.toml:2:30: cannot read lost.toml"),
        ("use = 'lag.toml', parameters.tua = 1", "did you mean `tau`"),
        ("use = 'lag.toml', connect.inptu = 'p.y'", "did you mean `input`"),
        ("use = 'lag.toml', connect.input = 'p.z'", "top.toml:2:58: `p.z` is not defined"),
    ] {
        let top = format!("run.stop = 1\ncontinuous.parts.p = {{ use = {}", &part["use = ".len()..]) + " }";
        let error = with_model(&[("top.toml", &top), LAG], |model| model.whole().map(drop)).unwrap_err();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn a_tower_of_parts_that_doubles_at_each_floor_is_refused_quickly() {
    let floor = |n: usize| {
        (format!("f{n}.toml"), format!("[continuous.parts]\na.use = 'f{0}.toml'\nb.use = 'f{0}.toml'", n + 1))
    };
    let floors: Vec<_> =
        (0..30).map(floor).chain([("f30.toml".to_owned(), "[continuous]".to_owned())]).collect();
    let files: Vec<_> = floors.iter().map(|(name, text)| (name.as_str(), text.as_str())).collect();
    assert!(
        with_model(&files, |model| model.continuous().map(drop))
            .unwrap_err()
            .contains("limit of 20000 parts")
    );
}

#[test]
fn tables_interpolate_hold_their_ends_and_break_at_their_knots() {
    let table = |name, interpolation| {
        format!(
            "[continuous.tables.{name}]\nfile = 'load.csv'\nx = 'Zeit'\ny = 'Last'\ninterpolation = '{interpolation}'\n"
        )
    };
    let states = [
        ("line", 0.0, "linear(t)"),
        ("steps", 0.0, "held(t)"),
        ("back", 60.0, "-1"),
        ("of_state", 0.0, "linear(back)"),
    ];
    let model = plant(100.0, &states, &(table("linear", "linear") + &table("held", "hold")));
    let csv = "Messung\n\nZeit;Last\n50;0\n50,001;1000\n;\n50,003;0\n90;0\n95;2\n";
    let results = simulate_files(&[("model.toml", &model), ("load.csv", csv)]).completed();
    assert_near(&["line", "steps", "of_state"].map(|state| results.last(state)), &[16.5, 12.0, 1.5], 1e-6);
    let error = with_model(&[("model.toml", &model), ("load.csv", "Zeit,Last\n1,0\n3,0\n2,0\n")], |model| {
        model.continuous().map(drop)
    });
    assert!(error.unwrap_err().contains("load.csv:4:1: `Zeit` must rise"));
}

#[test]
fn loops_are_classified_by_their_strongest_link() {
    let classes = |signal: &str, rule: &str| {
        let rest = format!(
            "[continuous.signals]\ny = '{signal}'\n[continuous.events]\nhigh.when = 'y > 1'\n[discrete.m]\noutputs.u = 1\nrules = [{rule}]"
        );
        let loops =
            with_model(&[("m.toml", &plant(1.0, &[("x", 0.0, "u - x")], &rest))], |model| model.outline())
                .unwrap()
                .loops;
        loops.into_iter().map(|found| (found.causality, found.path.join(" "))).collect::<Vec<_>>()
    };
    let only = |causality, path: &str| vec![(causality, path.to_owned())];
    assert_eq!(classes("u", "{ on = 'high', do = 'u = 0' }"), only(Causality::Instantaneous, "y high u"));
    assert_eq!(classes("x", "{ on = 'high', do = 'u = 0' }"), only(Causality::Strict, "x y high u"));
    assert_eq!(classes("u", "{ every = 1, do = 'u = y' }"), only(Causality::Delta, "y u"));
    assert_eq!(
        classes("x", "{ on = 'high', do = 'emit e after 1' }, { on = 'e', do = 'u = 0' }"),
        only(Causality::Delta, "x y high e u")
    );
    assert_eq!(classes("x", "{ at = 1, do = 'u = u + 1' }"), []);
}

#[test]
fn loops_pass_through_resets_modes_and_the_states_of_machines() {
    for (rest, causality, path) in [
        ("[continuous.events]\ntop = { when = 'x >= 1', do = 'x = 0' }", Causality::Strict, "x top"),
        (
            "[continuous]\ninitial = 'a'\nmodes = { a = {}, b = {} }\nevents.flip = { from = 'a', when = 'x >= 1', to = 'b' }",
            Causality::Strict,
            "flip (mode)",
        ),
        (
            "[continuous.events]\nhigh.when = 'x > 1'\n[discrete.m]\ninitial = 'a'\noutputs.u = 1\n\
             rules = [{ on = 'high', to = 'b' }, { from = 'b', every = 1, do = 'u = 0' }]",
            Causality::Delta,
            "x high m.(state) u",
        ),
    ] {
        let model = plant(1.0, &[("x", 0.0, "u")], rest);
        let loops = with_model(&[("m.toml", &model)], |model| model.outline()).unwrap().loops;
        let loops: Vec<_> = loops.iter().map(|found| (found.causality, found.path.join(" "))).collect();
        assert_eq!(loops, [(causality, path.to_owned())]);
    }
}

#[test]
fn a_signal_that_every_mode_defines_needs_no_other_equation() {
    let rest = "[continuous]\ninitial = 'a'\nmodes = { a.signals.y = 1, b.signals.y = 3 }\n\
                events.go = { when = 't >= 1', to = 'b' }";
    assert_near(&[simulate(&plant(2.0, &[("x", 0.0, "y")], rest)).completed().last("x")], &[4.0], 1e-9);
}
