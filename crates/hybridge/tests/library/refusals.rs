//! A bad model file is refused with its place, its cause and, where there is one, a cure.

use crate::with_model;

#[test]
fn each_fault_is_named_where_it_stands() {
    let deep = format!("continuous.signals.y = '{}'", "(".repeat(10_000));
    #[rustfmt::skip]
    let cases = [
        ("continous.solver = 'auto'", "2:1", "did you mean `continuous`"),
        ("run.stpo = 1", "2:5", "did you mean `stop`"),
        ("run.resolution = '2 ns'", "2:18", "power of ten"),
        ("run.time_unit = 'mn'", "2:17", "did you mean the unit `min`"),
        ("run.record = 0", "2:14", "longer than zero"),
        ("run.record = '1 Hz'", "2:15", "only `every`"),
        ("run.record = '10 Ms'", "2:18", "ambiguous"),
        ("run.record = -1", "2:14", "not negative"),
        ("parameters.k = 0,5", "2:17", "decimal comma"),
        ("parameters.k = −1", "2:16", "Unicode minus"),
        ("parameters.k = “1”", "2:16", "typographic quotes"),
        ("parameters.k = nan", "2:16", "not a number"),
        ("parameters.k = 'min(1, 0,5)'", "2:25", "decimal comma"),
        ("parameters.k = 'sqrt(-1)'", "2:16", "sqrt(-1) is not a number"),
        ("parameters = { a = 'b', b = 'a' }", "2:16", "`a` needs `b` needs `a`"),
        ("parameters = { gain = 1, k = 'gian' }", "2:31", "did you mean `gain`"),
        ("parameters.t = 1", "2:12", "reserved"),
        ("units.nothing = 'm'", "2:7", "nothing named"),
        ("continuous.solver = 'rk54'", "2:21", "did you mean `rk45`"),
        ("continuous.solver = 'euler'", "2:21", "needs the key `step`"),
        ("continuous.step = 1", "2:19", "only euler and trapezoidal"),
        ("continuous.rtol = 0", "2:19", "at least"),
        ("continuous.max_step = '1 ps'", "2:23", "resolution = \"1 ps\""),
        ("continuous.exports = ['y']", "2:23", "defines no `y`"),
        ("continuous.modes = { a = {}, b = {} }", "2:22", "none is `initial`"),
        ("continuous.states.x = { init = 0 }", "2:19", "has no `der`"),
        ("continuous.states.x = { der = 0 }", "2:23", "`init` is missing"),
        ("continuous.states.x = { init = 't', der = 0 }", "2:33", "only parameters"),
        ("continuous.states.'a b' = { init = 0, der = 0 }", "2:19", "cannot be a name"),
        ("continuous.signals.y = 'sinn(t)'", "2:25", "did you mean `sin`"),
        ("continuous.signals.y = 'atan2(t)'", "2:25", "two operands"),
        ("continuous.signals.y = '2 t'", "2:27", "needs a `*`"),
        ("continuous.signals.y = '1 + (t > 1)'", "2:30", "expected a number"),
        ("continuous.signals.y = '0 < t < 1'", "2:25", "for a range"),
        ("continuous.signals.y = 't % 2'", "2:27", "mod(a, b)"),
        ("continuous.signals.y = 'if t > 1 then 2'", "2:40", "expected `else`"),
        (&deep, "2:281", "limit of 256"),
        ("continuous.events.e.when = 't - 1'", "2:29", "expected a boolean"),
        ("continuous.events.e.when = 't = 1'", "2:31", "write `==`"),
        ("continuous.events.e = { when = 't > 1', on = 'x' }", "2:23", "either `when` or `on`"),
        ("continuous.events.e = { when = 't > 1', to = 'up' }", "2:46", "no mode `up`"),
        ("continuous.events.e = { when = 't > 1', do = 'u = 1' }", "2:47", "only states"),
        ("continuous = { signals.y = 'k', events.e.on = 'k' }", "2:28", "`k` is an event"),
        ("discrete.m.rules = [{ do = '' }]", "2:21", "exactly one of"),
        ("discrete.m.rules = [{ every = 0 }]", "2:31", "longer than zero"),
        ("discrete.m.rules = [{ at = 1, offset = 1 }]", "2:40", "goes with `every`"),
        ("discrete.m.rules = [{ at = 1, do = 'emit e; emit e(1)' }]", "2:50", "with and without a value"),
        ("discrete.m.rules = [{ at = 1, do = 'emit e; emit f(e)' }]", "2:52", "carries no value"),
        ("discrete.m.rules = [{ at = 1, from = 'a', to = 'b' }]", "2:38", "none is `initial`"),
        ("discrete.m = { initial = 'off', rules = [{ at = 1, from = 'of' }] }", "2:59", "did you mean `off`"),
        ("discrete.m = { outputs.heat = 0, rules = [{ at = 1, do = 'haet = 1' }] }", "2:59", "did you mean `heat`"),
        ("discrete.m = { outputs.on = false, rules = [{ at = 1, do = 'on = 1' }] }", "2:66", "expected a boolean"),
        ("continuous.signals.y = 'n'\ndiscrete.m.variables.n = 0", "2:25", "private"),
        ("continuous.signals.y = '2 * u'\ndiscrete.m.outputs.u = true", "2:29", "offered as boolean"),
        ("discrete.m.outputs.y = 0\ncontinuous.signals.y = 1", "2:20", "two writers"),
        ("discrete.m.rules = [{ on = 'y' }]\ncontinuous.signals.y = 1", "2:29", "an event with `when`"),
        ("discrete.m.rules = [{ on = 'e' }]\ncontinuous = { exports = [], events.e.when = 't > 1' }", "2:29", "`exports`"),
    ];
    let wrong = cases.iter().filter_map(|(text, place, expected)| {
        let error =
            with_model(&[("m.toml", &format!("run.stop = 1\n{text}"))], |model| model.whole().map(drop))
                .err()
                .unwrap_or_default();
        (!error.starts_with(&format!("m.toml:{place}: ")) || !error.contains(expected))
            .then(|| format!("{text:.80}\n{error:.400}\n"))
    });
    assert_eq!(wrong.collect::<String>(), "");
}

#[test]
fn each_side_reads_only_its_own_half() {
    let files =
        [("m.toml", "continuous.states.x = { init = 0, der = 'u' }\ndiscrete.m.rules = [{ nonsense = 1 }]")];
    assert!(with_model(&files, |model| model.continuous()).is_ok());
    assert!(with_model(&files, |model| model.discrete()).is_err());
}
