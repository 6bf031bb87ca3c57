//! UPPAAL text: a whole model, a query file, or one part of a fixed model. What compiles is also searched.

#![no_main]

use hybridge_verify::{Model, Network, Options, Query};
use libfuzzer_sys::fuzz_target;

/// Enough to run every guard and update of a small model, and to print a trace.
const MAX_STATES: u64 = 20;
const FRAME: &str = "<nta><declaration>const int N = 2; typedef int[0,N] id_t; id_t n; int a[3]; bool b;
clock x, y; chan c[id_t]; struct { int i; bool f; } s; int twice(int v) { return 2 * v; } {declaration}
</declaration><template><name>P</name><parameter>{parameter}</parameter>
<location id='a'><name>A</name><label kind='invariant'>{invariant}</label></location>
<location id='b'><name>B</name></location><init ref='a'/>
<transition><source ref='a'/><target ref='b'/><label kind='select'>{select}</label>
<label kind='guard'>{guard}</label><label kind='synchronisation'>{sync}</label>
<label kind='assignment'>{update}</label></transition>
<transition><source ref='b'/><target ref='a'/></transition></template><system>{system} system P;</system></nta>";
const PARTS: [&str; 8] =
    ["{declaration}", "{parameter}", "{invariant}", "{select}", "{guard}", "{sync}", "{update}", "{system}"];

fuzz_target!(|bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    let standard = [Query::new("A[] not deadlock")];
    if text.starts_with('<') {
        return check(&text, &standard);
    }
    let escaped = text.replace('&', "&amp;").replace('<', "&lt;");
    PARTS.iter().for_each(|part| check(&framed(part, &escaped), &standard));
    if let Ok(queries) = Query::parse_all("fuzz.q", &text) {
        check(&framed("", ""), &queries);
    }
});

fn framed(chosen: &str, text: &str) -> String {
    PARTS
        .iter()
        .fold(FRAME.to_owned(), |xml, &part| xml.replacen(part, if part == chosen { text } else { "" }, 1))
}

fn check(xml: &str, queries: &[Query]) {
    let Ok(model) = Model::parse("fuzz.xml", xml) else { return };
    model.templates().for_each(|template| drop(model.svg(template)));
    let Ok(network) = Network::new(&model) else { return };
    let mut options = Options::default();
    options.max_states = Some(MAX_STATES);
    queries.iter().chain(model.queries()).for_each(|query| drop(network.check(query, options).to_string()));
}
