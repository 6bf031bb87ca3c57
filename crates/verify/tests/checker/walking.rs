//! Stepping through a run by hand.

use hybridge_verify::{ErrorKind, Transition, Walk};

use crate::support::{model_text, network};

fn on(channel: &str) -> impl Fn(&Transition) -> bool {
    move |transition| transition.channel.as_deref() == Some(channel)
}

#[test]
fn a_walk_takes_what_the_model_allows_and_nothing_else() {
    let network = network(&model_text("train-gate.xml")).unwrap();
    assert_eq!(network.edges().len(), 3 * 6 + 5);
    let mut walk = Walk::new(&network).unwrap();
    assert_eq!(walk.enabled().unwrap().len(), 3);
    assert!(walk.take(|_| true).unwrap_err().to_string().contains("3 of the enabled transitions match"));

    let taken = walk.take(on("near[2]")).unwrap();
    assert_eq!(taken.to_string(), "Train(2): Far -> Near, Gate: Open -> Shut on near[2] [t = 2]");
    assert!(taken.edges.iter().all(|edge| network.edges().contains(edge)));

    let crosses = |transition: &Transition| transition.edges[0].target == "Bridge";
    (0..79).for_each(|_| walk.delay(0.1).unwrap());
    assert_eq!(walk.take(crosses).unwrap_err().kind(), ErrorKind::Step);
    for delay in [4.2, -1.0, f64::NAN, f64::INFINITY] {
        assert_eq!(walk.delay(delay).unwrap_err().kind(), ErrorKind::Step);
    }
    walk.delay(0.1).unwrap();
    assert_eq!(walk.clock("Train(2).x"), Ok(8.0));
    walk.take(crosses).unwrap();

    walk.take(on("near[0]")).unwrap();
    assert!(walk.delay(0.5).unwrap_err().to_string().contains("urgency"));
    assert_eq!((walk.location("Gate"), walk.value("Gate.line.length")), (Ok("Halting"), Ok(2)));
    assert_eq!(walk.holds("Train(1).x - Train(2).x == 8 && !deadlock"), Ok(true));
    assert!(
        walk.location("Tram").is_err()
            && walk.value("Gate.nothing").is_err()
            && walk.clock("TRAINS").is_err()
    );
}
