//! Model files: a whole file, or an expression or a list of statements in each place that takes one.

#![no_main]

use std::path::Path;

use hybridge_model::{Model, Overrides};
use libfuzzer_sys::fuzz_target;

const FRAME: &str = "
[run]
stop = '''{stop}'''
[parameters]
k = 0.1
p = '''{parameter}'''
[continuous.states]
x = { init = 1, der = '''{derivative}''' }
v = { init = 0, der = 'u - p * x' }
[continuous.events]
low = { when = '''{condition}''', do = '''{reset}''' }
[discrete.control]
outputs = { u = 0 }
rules = [{ on = 'low', if = '''{guard}''', do = '''{action}''' }]
";
/// Each place, with what stands there while another is fuzzed.
const PLACES: [(&str, &str); 7] = [
    ("{stop}", "10 s"),
    ("{parameter}", "2 * k"),
    ("{derivative}", "v"),
    ("{condition}", "x < 0"),
    ("{reset}", "v = -v"),
    ("{guard}", "x < 1"),
    ("{action}", "u = 1 - u"),
];

fuzz_target!(|text: &str| {
    if text.starts_with(['#', '[']) {
        return check(text);
    }
    for (chosen, _) in PLACES {
        let fill = |file: String, (place, usual)| {
            file.replacen(place, if place == chosen { text } else { usual }, 1)
        };
        check(&PLACES.into_iter().fold(FRAME.to_owned(), fill));
    }
});

fn check(text: &str) {
    // Parts and tables would be read from wherever the fuzzer points. An escape could spell their keys.
    if ["file", "use", "\\u", "\\U", "\\x"].iter().any(|word| text.contains(word)) {
        return;
    }
    let model = Model::parse(text, Path::new("fuzz.toml"), &Overrides::default());
    match model.and_then(|model| model.outline()) {
        Ok(outline) => drop(outline.graph()),
        Err(error) => drop(error.to_string()),
    }
}
