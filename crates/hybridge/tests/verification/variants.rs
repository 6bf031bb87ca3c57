//! The queries on variants of their models: they hold for other plants, and they can fail.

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

/// Both sides judge by the same wrong rule, so neither refuses anything and their ledgers stay equal.
#[track_caller]
fn assert_shared_mistake_is_refuted(old: &str, new: &str, meaning: &str) {
    let wrong = edited(&text("protocol.xml"), old, new);
    assert_eq!(check(&wrong, "protocol", "While the DSI holds the turn").satisfied, Ok(true));
    let outcome = check(&wrong, "protocol", meaning);
    assert_eq!(outcome.satisfied, Ok(false), "{outcome}");
}

#[test]
fn an_answer_beyond_until_is_refuted() {
    assert_shared_mistake_is_refuted("tag &gt; ledger[side].until || ", "", "P3, rule 3: an answer");
}

#[test]
fn reached_before_until_is_refuted() {
    let (old, new) = (": tag == ledger[side].until;", ": tag &lt;= ledger[side].until;");
    assert_shared_mistake_is_refuted(old, new, "P3, rule 5: Reached");
}

#[test]
fn a_rollback_after_firm_is_refuted() {
    assert_shared_mistake_is_refuted(" &amp;&amp; !message.firm", "", "P5, rule 4: the next now");
}

#[test]
fn a_csi_that_swallows_a_state_event_violates_p4() {
    let target = |name| format!("<target ref=\"IContinu_{name}\"/>");
    let wrong = edited(&text("paper.xml"), &target("StEvSend"), &target("Reached"));
    let wrong = edited(&wrong, "StateEvent = true", "StateEvent = false");
    assert_eq!(check(&wrong, "paper", "P4").satisfied, Ok(false));
}

#[test]
fn a_dsi_that_announces_too_early_an_event_violates_p3() {
    let wrong = edited(&text("paper.xml"), "NextTime = NextEvent", "NextTime = 1");
    assert_eq!(check(&wrong, "paper", "P3, causality: the DSI announces").satisfied, Ok(false));
}
