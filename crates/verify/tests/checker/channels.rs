//! Channels as parameters: which may be passed, and that each behaves as it was declared.

use hybridge_verify::ErrorKind;

use crate::support::{check, model, model_text, network, single, template};

const KINDS: [&str; 4] = ["chan", "broadcast chan", "urgent chan", "urgent broadcast chan"];

/// Each pair of a parameter's kind and an argument's, but for the one that the checker refuses.
fn fitting_kinds() -> impl Iterator<Item = (&'static str, &'static str)> {
    let pairs = KINDS.into_iter().flat_map(|parameter| KINDS.map(|argument| (parameter, argument)));
    pairs.filter(|pair| *pair != ("broadcast chan", "urgent chan"))
}

#[test]
fn a_broadcast_channel_may_be_passed_for_an_urgent_one() {
    check(&model_text("chan_param.xml"), &[("E<> Q.B", true)]);
}

#[test]
fn a_channel_behaves_as_declared_whatever_the_parameter_says() {
    // How the channel is declared, the parameter, its use, and the way from the one to the other.
    let ways = [
        ("c", "&p", "p", "S = Sender(c);"),
        ("c[2]", "&p", "p", "S = Sender(c[1]);"),
        ("c[2]", "&p[2]", "p[1]", "S = Sender(c);"),
        ("c[2][2]", "&p[2]", "p[1]", "S = Sender(c[0]);"),
        ("c", "&p", "p", "Half(urgent chan &q) = Sender(q); S = Half(c);"),
    ];
    for (parameter, argument) in fitting_kinds() {
        for (declarator, reference, used, instances) in ways {
            let sends = format!("A -> B; sync {used}!");
            let sender = template(&format!("Sender(wanted_t {reference})"), "", &["A", "B"], &[&sends]);
            let declarations = format!("typedef {parameter} wanted_t; {argument} {declarator}; clock x;");
            // With no receiver, only a broadcast is sent, and only an urgent one is sent at once.
            let xml = model(&declarations, &[sender], &format!("{instances} system S;"));
            let (is_sent, may_wait) = (argument.contains("broadcast"), argument != "urgent broadcast chan");
            check(&xml, &[("E<> S.B", is_sent), ("E<> S.A && x > 0", may_wait)]);
        }
    }
}

#[test]
fn two_parameters_of_different_kinds_synchronise_on_one_channel() {
    for (parameter, argument) in fitting_kinds() {
        let templates = [
            template(&format!("Sender({parameter} &p)"), "", &["A", "B"], &["A -> B; sync p!"]),
            template("Receiver(urgent chan &p)", "", &["A", "B"], &["A -> B; sync p?"]),
        ];
        let system = "S = Sender(c); R = Receiver(c); system S, R;";
        check(
            &model(&format!("{argument} c; clock x;"), &templates, system),
            &[
                ("E<> R.B", true),
                ("A[] S.B == R.B", true),
                ("E<> S.A && x > 0", !argument.contains("urgent")),
            ],
        );
    }
}

#[test]
fn a_function_takes_the_same_channels_as_a_template() {
    for (parameter, argument) in fitting_kinds() {
        let declarations = format!("{argument} c; bool f({parameter} &p) {{ return true; }}");
        check(&single(&declarations, &["A", "B"], &["A -> B; guard f(c)"]), &[("E<> P.B", true)]);
    }
}

#[test]
fn an_urgent_channel_is_refused_for_a_broadcast_parameter() {
    let sender = template("Sender(broadcast chan &p)", "", &["A"], &[]);
    let error = network(&model("urgent chan c;", &[sender], "S = Sender(c); system S;")).unwrap_err();
    assert_eq!(
        error.to_string(),
        "model.xml:3: expected a variable of type broadcast chan for the reference `p`, found `c` (urgent chan)"
    );
}

#[test]
fn a_choice_between_channels_of_different_kinds_is_refused() {
    let declarations = "chan a[1], b[1]; broadcast chan c[1]; bool first;";
    let choosing = |channel: &str| single(declarations, &["A", "B"], &[&format!("A -> B; sync {channel}!")]);
    check(&choosing("(first ? a : b)[0]"), &[("E<> P.B", false)]);
    for channel in ["(first ? a : c)[0]", "(first ? a[0] : c[0])"] {
        assert_eq!(network(&choosing(channel)).unwrap_err().kind(), ErrorKind::Unsupported);
    }
}
