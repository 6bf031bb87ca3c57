//! Every mutant of a model: each function, label, edge and urgent location, changed in one place.

use std::collections::HashMap;
use std::ops::Range;

use roxmltree::{Document, Node, ParsingOptions};

use crate::edits::{Edit, Edits, Neighbours, neighbours};
use crate::tokens::{inside, outermost, tokenise};

/// The functions and templates that only serve the queries, and so belong to the claims and not to the model.
const OBSERVERS: [&str; 3] = ["overhear", "stopOverhearing", "Garbler"];

pub(crate) struct Mutant {
    /// Such as `mayMove: NOW <= now => NOW < now`. It has no line number, so it outlasts changes elsewhere.
    pub name: String,
    replaced: Range<usize>,
    text: String,
}

impl Mutant {
    pub(crate) fn applied_to(&self, xml: &str) -> String {
        [&xml[..self.replaced.start], &self.text, &xml[self.replaced.end..]].concat()
    }
}

pub(crate) fn mutants(xml: &str) -> Vec<Mutant> {
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    let document = Document::parse_with_options(xml, options).unwrap();
    let root = document.root_element();
    let mut collector =
        Collector { neighbours: neighbours(child_text(root, "declaration")), found: Vec::new() };
    collector.functions("", root);
    for template in children(root, "template") {
        if !OBSERVERS.contains(&child_text(template, "name")) {
            collector.template(template);
        }
    }
    // Two edges between the same locations may have the same label, and a function the same line twice.
    let mut counts = HashMap::new();
    for mutant in &mut collector.found {
        let count = counts.entry(mutant.name.clone()).and_modify(|count| *count += 1).or_insert(1);
        if *count > 1 {
            mutant.name += &format!(" (no. {count})");
        }
    }
    collector.found
}

fn children<'a, 'x>(node: Node<'a, 'x>, tag: &'static str) -> impl Iterator<Item = Node<'a, 'x>> {
    node.children().filter(move |child| child.has_tag_name(tag))
}

fn child_text<'a>(node: Node<'a, '_>, tag: &'static str) -> &'a str {
    children(node, tag).next().and_then(|child| child.text()).unwrap_or_default()
}

fn one_line(code: &str) -> String {
    code.split_whitespace().collect::<Vec<_>>().join(" ")
}

struct Collector {
    neighbours: Neighbours,
    found: Vec<Mutant>,
}

impl Collector {
    fn template(&mut self, template: Node<'_, '_>) {
        let name = child_text(template, "name");
        self.functions(&format!("{name}."), template);
        let mut locations = HashMap::new();
        for location in children(template, "location") {
            locations.insert(location.attribute("id"), child_text(location, "name"));
            let place = format!("{name}.{}", child_text(location, "name"));
            self.labels(&place, location);
            for mark in children(location, "urgent").chain(children(location, "committed")) {
                self.remove(format!("{place}: not {}", mark.tag_name().name()), mark);
            }
        }
        for edge in children(template, "transition") {
            let end = |tag| locations[&children(edge, tag).next().unwrap().attribute("ref")];
            let place = format!("{name}.{} -> {}", end("source"), end("target"));
            self.labels(&place, edge);
            self.remove(format!("{place}: no edge"), edge);
        }
    }

    fn remove(&mut self, name: String, element: Node<'_, '_>) {
        self.found.push(Mutant { name, replaced: element.range(), text: String::new() });
    }

    fn labels(&mut self, place: &str, owner: Node<'_, '_>) {
        for label in children(owner, "label") {
            let tokens = tokenise(label.text().unwrap_or_default());
            let mut edits = Edits::new(&self.neighbours);
            match label.attribute("kind") {
                Some("guard" | "invariant") => edits.condition(&tokens),
                Some("synchronisation") => edits.synchronisation(&tokens),
                Some("assignment") => edits.update(&tokens),
                _ => {}
            }
            self.found.extend(edits.found.iter().map(|edit| mutant(place, label, edit)));
        }
    }

    fn functions(&mut self, prefix: &str, owner: Node<'_, '_>) {
        for declaration in children(owner, "declaration") {
            let tokens = tokenise(declaration.text().unwrap_or_default());
            for indices in outermost(&tokens).windows(4) {
                let [result, name, parameters, body] = [0, 1, 2, 3].map(|index| tokens[indices[index]].text);
                if (parameters, body) != ("(", "{") || OBSERVERS.contains(&name) {
                    continue;
                }
                let mut edits = Edits::new(&self.neighbours);
                edits.body(inside(&tokens, indices[3]), result == "bool");
                let place = format!("{prefix}{name}");
                self.found.extend(edits.found.iter().map(|edit| mutant(&place, declaration, edit)));
            }
        }
    }
}

/// Applies `edit` to the text of `element`.
fn mutant(place: &str, element: Node<'_, '_>, edit: &Edit) -> Mutant {
    let code = element.text().unwrap();
    let edited = |part: &Range<usize>| {
        [&code[part.start..edit.replaced.start], &edit.text, &code[edit.replaced.end..part.end]].concat()
    };
    let (old, new) = (one_line(&code[edit.context.clone()]), one_line(&edited(&edit.context)));
    let change =
        if matches!(new.as_str(), "" | "0") { format!("no {old}") } else { format!("{old} => {new}") };
    Mutant {
        name: format!("{place}: {change}"),
        replaced: element.first_child().unwrap().range(),
        text: edited(&(0..code.len())).replace('&', "&amp;").replace('<', "&lt;"),
    }
}
