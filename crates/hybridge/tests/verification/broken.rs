//! `verification/broken/`: for each of P1 to P5, the paper's model with one mistake that violates it.

use crate::support::{assert_current, check, edited, text};

struct Mistake {
    property: &'static str,
    what: &'static str,
    old: &'static str,
    new: &'static str,
}

const MISTAKES: [Mistake; 5] = [
    Mistake {
        property: "P1",
        what: "the CSI takes a state event only before NextTime, as in the paper's equation 2",
        old: "EventFromCont?</label>",
        new: "EventFromCont?</label>\n      <label kind=\"guard\" x=\"250\" y=\"232\">tc &lt; NextTime</label>",
    },
    Mistake {
        property: "P2",
        what: "the CSI never clears StateEvent",
        old: "tc = 0, StateEvent = false",
        new: "tc = 0",
    },
    Mistake {
        property: "P3",
        what: "the DSI does not let an earlier event overtake the one that it has announced",
        old: "NextTime = NextEvent",
        new: "NextTime = NextTime &gt;? NextEvent",
    },
    Mistake {
        property: "P4",
        what: "the CSI never sets StateEvent",
        old: "tc = 0, StateEvent = true",
        new: "tc = 0",
    },
    Mistake {
        property: "P5",
        what: "the DSI may put a state event off, as far as the next discrete event",
        old: "StEvDetect</name>\n      <urgent/>",
        new: "StEvDetect</name>\n      <label kind=\"invariant\" x=\"158\" y=\"322\">td &lt;= NextTime</label>",
    },
];

/// Each variant is made from the good model, so none can drift away from it.
#[test]
fn each_property_has_a_current_variant_that_violates_it() {
    let good = text("paper.xml");
    for Mistake { property, what, old, new } in MISTAKES {
        let notice =
            format!("<nta>\n  <declaration>// BROKEN ON PURPOSE, to violate {property}: {what}.\n\n");
        let broken = edited(&edited(&good, old, new), "<nta>\n  <declaration>", &notice);
        assert_eq!(check(&good, "paper", property).satisfied, Ok(true));
        let outcome = check(&broken, "paper", property);
        assert!(outcome.satisfied == Ok(false) && outcome.trace.is_some(), "{outcome}");

        let (stem, query) = (format!("verification/broken/{}", property.to_lowercase()), &outcome.query);
        assert_current(&format!("{stem}.xml"), &broken);
        assert_current(&format!("{stem}.q"), &format!("// {}\n{}\n", query.meaning(), query.text()));
        assert_current(&format!("{stem}.txt"), &outcome.to_string());
    }
}
