//! Random hybrid models.

use fastrand::Rng;

fn pick<T: Clone>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())].clone()
}

/// The bodies of machines that talk to each other and to a plant with a signal `x` and an event `high`.
/// Machine n writes the output `un` and the event `en`.
pub(crate) fn machines(random: &mut Rng, count: usize) -> Vec<String> {
    (0..count).map(|own| machine(random, own, count)).collect()
}

fn machine(random: &mut Rng, own: usize, count: usize) -> String {
    let rule = |random: &mut Rng| {
        // Mostly an earlier machine, so that only some models have a cycle.
        let other = if own > 0 && random.u8(..8) > 0 { random.usize(..own) } else { random.usize(..count) };
        let period = pick(random, &["0.01", "0.07", "0.25", "'7 Hz'"]);
        let trigger = match random.u8(..8) {
            0..=2 => format!("every = {period}"),
            3 => format!("after = {}", pick(random, &["0", "0.11", "'0.2 + 0.1 * sin(n)'"])),
            4 => "at = [0, 0.5, 1.75, 3]".to_owned(),
            5 => "on = 'high'".to_owned(),
            _ if other == own => "on = 'high'".to_owned(),
            _ => format!(
                "on = {}",
                pick(
                    random,
                    &[format!("'e{other}'"), format!("'u{other}'"), format!("['high', 'e{other}']")]
                )
            ),
        };
        let guard = pick(random, &["", "", ", from = 'a'", ", if = 'x > 0.3'", ", if = 'mod(n, 3) == 0'"]);
        let transition =
            if trigger == "after = 0" { "" } else { pick(random, &["", "", ", to = 'a'", ", to = 'b'"]) };
        let statements = [
            "n = n + 1".to_owned(),
            "n = n + 1".to_owned(),
            format!("u{own} = if x > 0.5 then -1 else 1"),
            format!("u{own} = sin(n + u{other})"),
            format!("u{own} = cos(pre(u{other}) + x); n = n + 1"),
            format!("emit e{own}"),
            format!("emit e{own} after {}", pick(random, &["0", "0.03"])),
            format!("n = n + sqrt({} - t)", pick(random, &["2.5", "9", "9", "9"])),
        ];
        format!("{{ {trigger}{guard}{transition}, do = '{}' }},\n", pick(random, &statements))
    };
    let rules: String = (0..random.usize(1..5)).map(|_| rule(random)).collect();
    format!(
        "initial = 'a'\noutputs.u{own} = 1\nvariables.n = 0\nrules = [\n{rules}{{ at = 2.{own}, do = 'emit e{own}' }}]\n"
    )
}

/// A plant with modes, resets, private events and breakpoints, under two such machines.
pub(crate) fn model(seed: u64) -> String {
    let random = &mut Rng::with_seed(seed);
    let mut text = format!(
        "run = {{ stop = 3, record = {}, resolution = '{}' }}
         [continuous]
         {}
         initial = 'slow'
         exports = ['x', 'y', 'high', 'kicked']
         states.x = {{ init = 0.1, der = 'v' }}
         states.v = {{ init = 0, der = '4 * (u0 - x) - 0.3 * v + {}' }}
         states.z = {{ init = 0, der = '{}' }}
         signals.y = '{}'
         modes = {{ slow = {{}}, fast.der.v = '25 * (u1 - x)' }}
         events.high.when = 'x > {}'
         events.kicked = {{ on = 'e1', do = 'v = v + 0.1' }}
         events.wraps = {{ when = 'z > 0.4', do = 'z = 0' }}
         events.speeds = {{ from = 'slow', when = 'v > 1', to = 'fast' }}
         events.slows = {{ from = 'fast', when = 'v < -1', to = 'slow' }}\n",
        pick(random, &["0.01", "0.25", "3"]),
        pick(random, &["1 ns", "1 us", "1 fs"]),
        pick(
            random,
            &[
                "",
                "",
                "solver = 'stiff'",
                "solver = 'rk23'\nrtol = 1e-5",
                "solver = 'euler'\nstep = 0.004",
                "solver = 'trapezoidal'\nstep = 0.03"
            ]
        ),
        pick(random, &["0", "sin(9 * t)", "abs(x)", "floor(2 * t)"]),
        pick(random, &["1", "1 + u1", "3e3 * (0.3 * sin(x) - z)"]),
        pick(random, &["z", "x + u0", "x > 0.2", "sqrt(1.9 - x)"]),
        pick(random, &["0.5", "u1"]),
    );
    machines(random, 2)
        .iter()
        .enumerate()
        .for_each(|(number, body)| text += &format!("[discrete.m{number}]\n{body}"));
    text
}
