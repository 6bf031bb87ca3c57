//! Files as people save them, and the JSON that programs read.

use hybridge_verify::{Error, Model, Network, Options, Query, Report};
use serde_json::json;

use crate::support::{check, model_text, network, single};

fn read<T>(bytes: &[u8], reader: impl FnOnce(std::path::PathBuf) -> Result<T, Error>) -> Result<T, Error> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    reader(file.path().to_owned())
}

fn encodings(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{text}");
    let latin = |text: &str| text.chars().map(|character| character as u8).collect();
    vec![
        marked.clone().into_bytes(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        text.replace('\n', "\r\n").into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        latin(text),
        latin(&text.replace("utf-8", "ISO-8859-1")),
        text.replace("utf-8", "UTF-16").into_bytes(),
    ]
}

#[test]
fn every_encoding_reads_alike() {
    let xml = model_text("bridge.xml").replace("faster", "faster, señor");
    let clean = network(&xml).unwrap();
    for bytes in encodings(&xml) {
        let model = read(&bytes, Model::read).unwrap();
        assert_eq!(model.queries()[1].meaning(), "It cannot be done faster, señor.");
        assert_eq!(Network::new(&model).unwrap().edges(), clean.edges());
    }
    for bytes in encodings("// café\nA[] true\nE<> false\n") {
        let queries = read(&bytes, Query::read_all).unwrap();
        assert_eq!((queries.len(), queries[0].meaning(), queries[1].text()), (2, "café", "E<> false"));
    }
}

#[test]
fn cdata_entities_and_comments_are_text() {
    let xml = single("DECLARATIONS", &["A"], &[])
        .replace("DECLARATIONS", "<![CDATA[int a = 1 < 2;]]><!-- int a; --> int b = &two; &#60;&lt; 2;");
    check(
        &format!("\n<?xml version='1.0'?><!DOCTYPE nta [<!ENTITY two '2'>]>{xml}"),
        &[("A[] a == 1 && b == 8", true)],
    );
}

#[test]
fn a_query_file_gives_each_query_its_comment() {
    let text = "//This file was generated from UPPAAL 4\n\n/*\nA heading.\n*/\n//NO_QUERY\n\nA[] a\n\n/*\n * Two\n * lines.\n */\nA[] b \\\n  && c\n\
                // One,\n// two.\nE<> d /* aside */\nE<> e // After.\n/* A[] off\n*/";
    let queries = Query::parse_all("model.q", text).unwrap();
    let read: Vec<_> = queries.iter().map(|query| (query.text(), query.meaning())).collect();
    assert_eq!(
        read,
        [("A[] a", ""), ("A[] b && c", "Two lines."), ("E<> d", "One, two."), ("E<> e", "After.")]
    );
    assert_eq!(
        Query::parse_all("model.q", "A[] a\n/* open").unwrap_err().to_string(),
        "model.q:2: the comment is not closed"
    );
}

#[test]
fn a_file_that_is_no_model_is_faulted_on_its_line() {
    let valid = single("", &["A"], &["A -> A; guard true"]);
    let swollen =
        format!("<!DOCTYPE nta [<!ENTITY e '{}'>]><nta>{}</nta>", "x".repeat(10_000), "&e;".repeat(10_000));
    let cases = [
        (String::new(), "1: the file is empty"),
        ("process P() {}".to_owned(), "1: the file is not XML"),
        ("<html/>".to_owned(), "1: not an UPPAAL model"),
        (valid.replace("</nta>", ""), "3: ill-formed XML"),
        (valid.replace("true", "1 < 2"), "2: ill-formed XML"),
        (valid.replace("<init ref='A'/>", ""), "2: the template has no <init>"),
        (valid.replace("target ref='A'", "target ref='Z'"), "2: no location of this template has the id `Z`"),
        (valid.replace("'guard'", "'gaurd'"), "2: unknown label kind `gaurd`"),
        (valid.replace("</location>", "<comitted/></location>"), "2: unknown element <comitted>"),
        (valid.replace("<init", "<branchpoint id='b'/><init"), "2: probabilistic branchpoints"),
        (format!("<nta>{}{}</nta>", "<a>".repeat(100_000), "</a>".repeat(100_000)), "1: unknown element <a>"),
        (swollen, "1: the file's entities"),
    ];
    for (xml, expected) in cases {
        let error = network(&xml).unwrap_err().to_string();
        assert!(error.starts_with(&format!("model.xml:{expected}")), "{error}");
    }
    assert!(Model::read("absent.xml").unwrap_err().to_string().starts_with("absent.xml: cannot read"));
}

#[test]
fn a_report_serialises_to_its_promised_shape() {
    let network = network(&single("", &["A", "B"], &["A -> B"])).unwrap();
    let queries = ["E<> P.B", "A[] P.A", "sup: 1"].map(Query::new);
    let report: Report = queries.iter().map(|query| network.check(query, Options::default())).collect();
    assert_eq!(report.summary(), "1 of 3 queries satisfied, 1 NOT satisfied, 1 without a verdict");
    let expected = json!({ "results": [
        { "query": "E<> P.B", "satisfied": true, "states": 2 },
        { "query": "A[] P.A", "satisfied": false, "states": 2 },
        { "query": "sup: 1", "satisfied": null, "states": 0, "error": "query:1: `sup` queries are not supported" },
    ]});
    assert_eq!(serde_json::to_value(&report).unwrap(), expected);
}
