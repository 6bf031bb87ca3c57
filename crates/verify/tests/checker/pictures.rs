//! Templates as SVG.

use hybridge_verify::Model;
use roxmltree::{Document, Node};

use crate::support::{model_text, single};

fn tagged<'a>(document: &'a Document<'_>, tag: &'a str) -> Vec<Node<'a, 'a>> {
    document.descendants().filter(|node| node.has_tag_name(tag)).collect()
}

#[test]
fn a_picture_has_every_part_where_the_file_puts_it() {
    let model = Model::parse("model.xml", &model_text("train-gate.xml")).unwrap();
    assert_eq!(model.templates().collect::<Vec<_>>(), ["Train", "Gate"]);
    let svg = model.svg("Gate").unwrap();
    let document = Document::parse(&svg).unwrap();
    let heights: Vec<_> =
        tagged(&document, "circle").iter().map(|circle| circle.attribute("cy").unwrap()).collect();
    assert_eq!(heights, ["0.0", "0.0", "204.0", "357.0"]);
    assert_eq!((tagged(&document, "path").len(), tagged(&document, "polygon").len()), (5, 5));
    let words: Vec<_> = tagged(&document, "text").iter().filter_map(Node::text).collect();
    assert!(
        ["C", "Halting", "line.length > 0", "t : train_t"].iter().all(|word| words.contains(word)),
        "{words:?}"
    );
    assert!(model.svg("Tram").is_err());
}

#[test]
fn labels_stay_text_and_edges_without_coordinates_stay_apart() {
    let xml =
        single("", &["A", "B"], &["A -> B; guard </text><script>", "A -> B", "B -> A", "A -> A", "A -> A"]);
    let svg = Model::parse("model.xml", &xml).unwrap().svg("P").unwrap();
    let document = Document::parse(&svg).unwrap();
    assert!(tagged(&document, "text").iter().any(|text| text.text() == Some("</text><script>")));
    let mut paths: Vec<_> = tagged(&document, "path").iter().map(|path| path.attribute("d")).collect();
    paths.sort();
    paths.dedup();
    assert_eq!(paths.len(), 5);
}
