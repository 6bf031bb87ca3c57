//! The pictures of the automata in the docs.

use hybridge_verify::Model;

use crate::support::{assert_current, path, text};

#[test]
fn every_automaton_has_a_current_picture_in_the_docs() {
    let page = std::fs::read_to_string(path("docs/verification.md")).unwrap();
    for name in ["paper", "protocol"] {
        let model = Model::parse(name, &text(&format!("{name}.xml"))).unwrap();
        for template in model.templates() {
            let picture = format!("images/{name}-{template}.svg");
            assert_current(&format!("docs/{picture}"), &model.svg(template).unwrap());
            assert!(page.contains(&format!("]({picture})")), "the page does not show {picture}");
        }
    }
}
