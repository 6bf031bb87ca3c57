//! Zones against brute force: each operation must agree with its definition at every point of a grid.

use proptest::prelude::{Strategy, any};
use proptest::test_runner::{Config, RngSeed};
use proptest::{collection, prop_assert, prop_assert_eq, proptest};

use super::{Bound, Constraint, NEVER_COMPARED, Zone, stays_avoiding, subtract};

const DIMENSION: usize = 3;
const LARGEST: i64 = 3;
/// Points lie on thirds, which reach every region of two clocks. Witnesses are sought on ninths, which reach
/// every region in between.
const SCALE: i64 = 9;
const POINT_STEP: usize = 3;
const POINT_END: i64 = (LARGEST + 2) * SCALE;
const WITNESS_END: i64 = 4 * POINT_END;

type Point = [i64; DIMENSION];

fn points() -> impl Iterator<Item = Point> {
    let axis = || (0..=POINT_END).step_by(POINT_STEP);
    axis().flat_map(move |first| axis().map(move |second| [0, first, second]))
}

fn satisfies(point: Point, constraints: &[Constraint]) -> bool {
    constraints.iter().all(|Constraint { left, right, bound }| {
        let (difference, limit) = (point[*left] - point[*right], bound.value() * SCALE);
        if bound.is_strict() { difference < limit } else { difference <= limit }
    })
}

fn listed(zone: &Zone) -> Vec<Constraint> {
    zone.constraints().collect()
}

fn shifted(point: Point, delay: i64) -> Point {
    [0, point[1] + delay, point[2] + delay]
}

/// The points from which a delay leads to `point`, the nearest first.
fn earlier(point: Point) -> impl Iterator<Item = Point> {
    (0..=point[1].min(point[2])).map(move |delay| shifted(point, -delay))
}

fn build(constraints: &[Constraint]) -> Option<Zone> {
    let entry = |index: usize| {
        if index < DIMENSION || index.is_multiple_of(DIMENSION + 1) { Bound::ZERO } else { Bound::NONE }
    };
    Zone::from_bounds(DIMENSION, (0..DIMENSION * DIMENSION).map(entry).collect()).part(constraints)
}

fn is_canonical(zone: &Zone) -> bool {
    let clocks = || 0..DIMENSION;
    clocks().all(|from| {
        clocks().all(|via| {
            clocks().all(|to| zone.bound(from, to) <= zone.bound(from, via).plus(zone.bound(via, to)))
        })
    })
}

fn constraints() -> impl Strategy<Value = Vec<Constraint>> {
    let one = (0..DIMENSION, 1..DIMENSION, -LARGEST..=LARGEST, any::<bool>()).prop_map(
        |(left, apart, value, strict)| Constraint {
            left,
            right: (left + apart) % DIMENSION,
            bound: Bound::new(value, strict),
        },
    );
    collection::vec(one, 0..5)
}

fn zones() -> impl Strategy<Value = Zone> {
    constraints().prop_filter_map("empty", |constraints| build(&constraints))
}

proptest! {
    #![proptest_config(Config { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn constraining_keeps_the_points_that_satisfy(constraints in constraints()) {
        let zone = build(&constraints);
        prop_assert!(zone.iter().all(is_canonical));
        for point in points() {
            prop_assert_eq!(zone.iter().any(|zone| satisfies(point, &listed(zone))), satisfies(point, &constraints));
        }
    }

    #[test]
    fn a_zone_includes_the_region_of_each_of_its_points(zone in zones()) {
        for point in points() {
            prop_assert_eq!(zone.includes(&Zone::around(&point, SCALE)), satisfies(point, &listed(&zone)));
        }
    }

    #[test]
    fn future_and_past_follow_delays(zone in zones()) {
        let (future, past, own) = (zone.clone().future(), zone.clone().past(), listed(&zone));
        prop_assert!(is_canonical(&future) && is_canonical(&past));
        for point in points() {
            prop_assert_eq!(satisfies(point, &listed(&future)), earlier(point).any(|start| satisfies(start, &own)));
            let leads_in = (0..WITNESS_END).any(|delay| satisfies(shifted(point, delay), &own));
            prop_assert_eq!(satisfies(point, &listed(&past)), leads_in);
        }
    }

    #[test]
    fn a_reset_moves_one_clock(zone in zones(), value in 0..=LARGEST) {
        let (mut reset, own) = (zone.clone(), listed(&zone));
        reset.reset(1, value);
        prop_assert!(is_canonical(&reset));
        for point in points() {
            let expected = point[1] == value * SCALE && (0..WITNESS_END).any(|old| satisfies([0, old, point[2]], &own));
            prop_assert_eq!(satisfies(point, &listed(&reset)), expected);
        }
    }

    #[test]
    fn subtraction_leaves_each_other_point_once(zone in zones(), holes in collection::vec(zones(), 0..4)) {
        let pieces = subtract(&zone, &holes).unwrap();
        for point in points() {
            let within = |zones: &[Zone]| zones.iter().filter(|zone| satisfies(point, &listed(zone))).count();
            prop_assert_eq!(within(&pieces), usize::from(satisfies(point, &listed(&zone)) && within(&holes) == 0));
        }
    }

    #[test]
    fn stays_are_the_delays_that_touch_no_obstacle(entry in zones(), obstacles in collection::vec(zones(), 0..4)) {
        let stays = stays_avoiding(entry.clone(), entry.clone().future(), &obstacles).unwrap();
        let (entry, obstacles) = (listed(&entry), obstacles.iter().map(listed).collect::<Vec<_>>());
        for point in points() {
            let clear = earlier(point).take_while(|passed| !obstacles.iter().any(|obstacle| satisfies(*passed, obstacle)));
            let expected = clear.into_iter().any(|start| satisfies(start, &entry));
            prop_assert_eq!(stays.iter().any(|stay| satisfies(point, &listed(&stay.zone))), expected);
        }
    }

    #[test]
    fn extrapolation_adds_only_points_that_are_simulated(
        zone in zones(),
        lower in [NEVER_COMPARED..=LARGEST, NEVER_COMPARED..=LARGEST, NEVER_COMPARED..=LARGEST],
        upper in [NEVER_COMPARED..=LARGEST, NEVER_COMPARED..=LARGEST, NEVER_COMPARED..=LARGEST],
    ) {
        let (mut wide, own) = (zone.clone(), listed(&zone));
        wide.extrapolate(&lower, &upper);
        prop_assert!(is_canonical(&wide) && wide.includes(&zone));
        for point in points().filter(|point| satisfies(*point, &listed(&wide)) && !satisfies(*point, &own)) {
            // A clock may be smaller if it is still above every lower bound, and larger if it was above every upper.
            let alike = |clock: usize| {
                let last = if point[clock] > upper[clock] * SCALE { WITNESS_END } else { point[clock] };
                point[clock].min((lower[clock] * SCALE + 1).max(0))..=last
            };
            prop_assert!(alike(1).any(|first| alike(2).any(|second| satisfies([0, first, second], &own))), "{point:?}");
        }
    }
}
