//! The page as a file: its size, its data, and that users' text stays text.

use std::io;

use hybridge_report::{Answer, Exchange, Outcome, Report, Side, Signal};
use serde_json::{Value, json};

const HOSTILE: &str = "</script></title></pre><!--<script><img src=x> \"a\" 'b' &amp; \\u003c \u{2028}\n é";

fn signals(count: usize) -> Vec<Signal> {
    (0..count).map(|index| Signal { name: format!("x{index}"), unit: String::new(), held: false }).collect()
}

fn completed() -> Outcome {
    Outcome { status: "completed".into(), error: None, facts: vec![] }
}

fn page(report: &Report, outcome: &Outcome) -> String {
    let mut bytes = Vec::new();
    report.write(outcome, &mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

/// The data as a browser finds it: up to the first closing tag.
fn data(page: &str) -> Value {
    let (_, rest) = page.split_once(r#"id="data">"#).unwrap();
    serde_json::from_str(rest.split_once("</script").unwrap().0).unwrap()
}

fn page_with_everywhere(text: &str) -> String {
    let mut report = Report::new(text, -9, vec![Signal { name: text.into(), unit: text.into(), held: true }]);
    report.event(0, 0, Side::Continuous, text, None);
    let events = vec![text.into()];
    report.exchange(Exchange { now: None, until: None, answer: Answer::StateEvent, at: (0, 0), events });
    let facts = vec![(text.into(), text.into())];
    page(&report, &Outcome { status: text.into(), error: Some(text.into()), facts })
}

#[test]
fn hostile_text_adds_no_markup() {
    let (hostile, plain) = (page_with_everywhere(HOSTILE), page_with_everywhere("plain"));
    assert_eq!(hostile.matches('<').count(), plain.matches('<').count());
    let escaped = "&lt;/script&gt;&lt;/title&gt;&lt;/pre&gt;&lt;!--&lt;script&gt;&lt;img src=x&gt; \
                   &quot;a&quot; &#39;b&#39; &amp;amp; \\u003c \u{2028}\n é";
    // The title and the status twice each, the error, and the fact's label and value.
    assert_eq!(hostile.matches(escaped).count(), 7);
}

#[test]
fn hostile_text_arrives_whole() {
    let data = data(&page_with_everywhere(HOSTILE));
    for pointer in ["/signals/0/name", "/signals/0/unit", "/eventKinds/0/1", "/exchanges/0/events/0"] {
        assert_eq!(data.pointer(pointer).unwrap(), HOSTILE, "{pointer}");
    }
}

#[test]
fn the_assets_do_not_end_their_own_elements() {
    let page = page(&Report::new("empty", 0, vec![]), &completed());
    assert_eq!(["</script", "</style", "<!--"].map(|markup| page.matches(markup).count()), [2, 1, 0]);
}

#[test]
fn times_and_values_are_exact() {
    let mut report = Report::new("exact", -15, signals(1));
    report.row(u64::MAX, 0, &[f64::NEG_INFINITY]);
    for value in [None, Some(30.0), Some(0.1 + 0.2), Some(1e300), Some(f64::NAN)] {
        report.event(u64::MAX, 3, Side::Discrete, "set", value);
    }
    let data = data(&page(&report, &completed()));
    // From Python: base64.b64encode(struct.pack("<Qd", 2**64 - 1, -math.inf))
    assert_eq!(data["signals"][0]["points"], "//////////8AAAAAAADw/w==");
    assert_eq!(data["events"][0], json!([0, ["18446744073709551615", 3], 0, null]));
    let values: Vec<_> = (1..5).map(|index| &data["events"][index][3]).collect();
    assert_eq!(values, ["30", "0.30000000000000004", "1e300", "NaN"]);
}

#[test]
fn the_page_is_bounded_and_says_what_it_thinned() {
    for (count, rows, left_out) in [(1, 1_000_000, 0), (20_000, 60, 3616)] {
        let mut report = Report::new("large", -9, signals(count));
        for row in 0..rows {
            report.row(row * 1000, 0, &vec![(row as f64).sin(); count]);
        }
        let page = page(&report, &completed());
        assert!(page.len() < 15_000_000, "{count} signals take {} bytes", page.len());
        let data = data(&page);
        assert_eq!(data["rows"], rows);
        assert_eq!(data["signals"][0]["thinned"], true);
        assert_eq!(data["signalsLeftOut"], left_out);
    }
}

#[test]
fn a_failure_to_write_the_last_byte_is_reported() {
    let report = Report::new("full disk", 0, vec![]);
    let mut room = vec![0; page(&report, &completed()).len() - 1];
    let error = report.write(&completed(), &mut room.as_mut_slice()).unwrap_err();
    assert_eq!(error.kind(), io::ErrorKind::WriteZero);
}
