//! The protocol's queries on variants of its model: they hold for other plants, and they can fail.

use crate::support::{ABILITIES, FEWER_ABILITIES, check, edited, text};

/// Such a plant has fewer runs, which keeps every invariant true but might leave it with none at all.
#[test]
fn a_plant_with_fewer_abilities_never_hangs() {
    for abilities in FEWER_ABILITIES {
        let outcome =
            check(&edited(&text("protocol.xml"), ABILITIES, abilities), "protocol", "It never hangs");
        assert_eq!(outcome.satisfied, Ok(true), "{abilities}: {outcome}");
    }
}

#[test]
fn each_claim_about_the_protocol_can_fail() {
    let mistakes = [
        // Nothing ends the run at a failure.
        ("It never hangs", ">ledger[DISCRETE].failed<", ">false<"),
        // A cut link is never noticed.
        ("It never hangs", ">hear[to][LOST]!<", "><"),
        // Only the DSI knows that it may roll back.
        ("Neither side ever refuses", "&amp;&amp; !message.firm", "&amp;&amp; side == DISCRETE"),
        // The DSI forgets a failure.
        (
            "While the DSI holds the turn",
            "= message.failure;",
            "= message.failure &amp;&amp; side == CONTINUOUS;",
        ),
        // A side gives up listening before the messages ahead of a crossing abort can be through.
        ("The ends agree", "LINGER = 20", "LINGER = 2"),
        // A plant may send the same row for ever.
        (
            "It always goes on or ends",
            "  post(1 - side, message);",
            "  if (message.kind != TRACE) post(1 - side, message); else ledger[side].traced = PAST;",
        ),
        // There is no peer timeout.
        ("After Finish, an abort or a lost peer", ">age[to] &lt;= TIMEOUT<", "><"),
    ];
    for (meaning, old, new) in mistakes {
        let outcome = check(&edited(&text("protocol.xml"), old, new), "protocol", meaning);
        assert_eq!(outcome.satisfied, Ok(false), "{old}: {outcome}");
    }
}
