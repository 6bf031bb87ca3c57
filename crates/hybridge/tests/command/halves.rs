//! The two halves, started by hand.

use std::io::Write;
use std::net::{TcpListener, TcpStream};

use crate::ENDLESS;
use crate::process::Place;

pub(crate) const ADDRESS_KINDS: &[&str] =
    if cfg!(target_os = "linux") { &["tcp", "unix", "shm"] } else { &["tcp", "unix"] };
pub(crate) const ROLES: [[&str; 2]; 2] = [["continuous", "discrete"], ["discrete", "continuous"]];

#[test]
fn either_side_may_listen_start_first_or_write_the_results() {
    let place = Place::with_case("core/glycemia");
    place.run("run model.toml --out whole").exits(0);
    for kind in ADDRESS_KINDS {
        for [listener, caller] in ROLES {
            let address = place.address(kind);
            let listening = place.start(&format!("{listener} model.toml --listen {address} --out a"));
            let address = listening.address();
            place.run(&format!("{caller} model.toml --connect {address} --out b")).exits(0);
            assert!(listening.end().exits(0).out.starts_with(&format!("listening on {address}\n")));

            // Now the caller comes first, and only the listener records.
            let calling = place.start(&format!("{caller} model.toml --connect {address}"));
            place.run(&format!("{listener} model.toml --listen {address} --out c")).exits(0);
            calling.end().exits(0);
            ["a", "b", "c"]
                .iter()
                .for_each(|out| place.results(out).assert_same(&place.results("whole"), &address));
        }
    }
    assert!(!place.path("results").exists() && !place.path("socket").exists());
}

#[test]
fn each_half_may_have_a_file_of_its_own_and_the_earlier_stop_holds() {
    let place = Place::new();
    place.write("plant.toml", "run = { stop = 2, resolution = '1 fs', record = 0.5 }\ncontinuous.states.x = { init = 0, der = 'u' }");
    place.write("controller.toml", "run = { stop = '1 min', resolution = '1 ms' }\ndiscrete.m.outputs.u = 3");
    place.run("check plant.toml").exits(0).prints("a peer must offer");
    let plant = place.start("continuous plant.toml --listen 127.0.0.1:0");
    place.run(&format!("discrete controller.toml --connect {} --out out", plant.address())).exits(0);
    let results = place.results("out");
    assert!(results.rows().len() == 5 && (results.last("x") - 6.0).abs() < 1e-12);
}

#[test]
fn ports_that_do_not_fit_are_all_listed_on_both_sides() {
    let place = Place::new();
    place.write(
        "continuous.toml",
        "run.stop = 1\nunits.x = 'm'\ncontinuous.states.x = { init = 0, der = 'haeter + on' }",
    );
    place.write("discrete.toml", "units.x = 'ft'\ndiscrete.m = { outputs = { heater = 0, on = true }, rules = [{ on = 'hot', do = 'heater = x' }] }");
    place.write("out/signals.csv", "time,microstep\n0,0\n");
    for [listener, caller] in ROLES {
        let listening = place.start(&format!("{listener} {listener}.toml --listen 127.0.0.1:0"));
        let calling =
            place.run(&format!("{caller} {caller}.toml --connect {} --out out", listening.address()));
        for ended in [calling, listening.end()] {
            ended
                .exits(2)
                .complains("did you mean `heater`")
                .complains("boolean")
                .complains("`hot` is not offered")
                .complains("unit ft");
        }
    }
    assert_eq!(std::fs::read(place.path("out/signals.csv")).unwrap(), b"time,microstep\n0,0\n");
}

#[test]
fn a_listener_serves_one_run_which_strangers_do_not_use_up() {
    for kind in ADDRESS_KINDS {
        for [listener, caller] in ROLES {
            let place = Place::with_model(ENDLESS);
            let listening =
                place.start(&format!("{listener} model.toml --listen {} --out out", place.address(kind)));
            let address = listening.address();
            let _strangers = (*kind == "tcp").then(|| {
                let (mut noisy, silent) =
                    (TcpStream::connect(&address).unwrap(), TcpStream::connect(&address).unwrap());
                noisy.write_all(b"GET / HTTP/1.1\r\n\r\n").map(|()| (noisy, silent)).unwrap()
            });
            place
                .run(&format!("{listener} model.toml --connect {address}"))
                .exits(2)
                .complains("the same side");
            let _peer = place.start(&format!("{caller} model.toml --connect {address}"));
            place.wait_for_rows("out");
            place
                .run(&format!("{caller} model.toml --connect {address}"))
                .exits(4)
                .complains("already has its run");
            place.run(&format!("{listener} model.toml --listen {address}")).exits(4).complains("in use");
            place.run("run model.toml --out out").exits(2).complains("another run is writing there");
        }
    }
}

#[test]
fn a_caller_gives_up_in_the_end_and_says_so_in_its_results() {
    let place = Place::with_model(ENDLESS);
    let closed = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    place
        .run(&format!("discrete model.toml --connect {closed} --connect-timeout 200ms --out out"))
        .exits(4)
        .complains("no peer answered");
    assert_eq!(place.results("out").error().0, "peer");
}

#[test]
fn the_address_of_a_killed_listener_is_free_again_but_a_users_file_is_not_taken() {
    let place = Place::with_case("core/thermostat");
    for kind in &ADDRESS_KINDS[1..] {
        let listen = format!("continuous model.toml --listen {}", place.address(kind));
        place.start(&listen).address();
        let listening = place.start(&listen);
        place.run(&format!("discrete model.toml --connect {}", listening.address())).exits(0);
    }
    place.run("continuous model.toml --listen unix:model.toml").exits(4).complains("cannot listen");
    assert!(place.path("model.toml").is_file());
}

#[test]
fn the_token_is_checked_on_every_kind_of_address() {
    let place = Place::with_case("core/thermostat");
    for (name, token) in [("right", "sesame\r\n"), ("wrong", "sesamE"), ("longer", "sesame2")] {
        place.write(name, token);
    }
    for kind in ADDRESS_KINDS {
        for [listener, caller] in ROLES {
            let listen = format!("{listener} model.toml --listen {}", place.address(kind));
            place.run(&format!("{listen} --token-file missing")).exits(2).complains("cannot read missing");
            let listening = place.start(&format!("{listen} --token-file right"));
            let call = format!("{caller} model.toml --connect {}", listening.address());
            for flags in ["", " --token-file wrong", " --token-file longer", " --insecure"] {
                place.run(&format!("{call}{flags}")).exits(4).complains("token is missing or wrong");
            }
            place.run(&format!("{call} --token-file right")).exits(0);
            listening.end().exits(0);
        }
    }
}

#[test]
fn no_flag_of_tls_is_ignored() {
    let place = Place::with_case("core/thermostat");
    for kind in &ADDRESS_KINDS[1..] {
        for how in ["--listen", "--connect"] {
            for flag in ["--tls-cert", "--tls-key", "--tls-ca", "--tls-name"] {
                let line = format!("discrete model.toml {how} {} {flag} x", place.address(kind));
                place.run(&line).exits(2).complains("TLS is for HOST:PORT");
            }
        }
    }
    place.run("discrete model.toml --connect 127.0.0.1:1 --tls-name x").exits(2).complains("needs --tls-ca");
    place
        .start("discrete model.toml --listen 127.0.0.1:0 --tls-name x")
        .wait_for_log("--tls-name is for a caller");
}

#[test]
fn a_time_that_does_not_fit_the_peers_tick_points_to_the_peer() {
    let place = Place::new();
    place.write("plant.toml", "run.stop = '1 d'\ncontinuous.states.x = { init = 0, der = 1 }");
    place.write("cpu.toml", "run.resolution = '1 fs'\ndiscrete.m.outputs.u = 3");
    let plant = place.start("continuous plant.toml --listen 127.0.0.1:0");
    let ended = place.run(&format!("discrete cpu.toml --connect {}", plant.address())).exits(2);
    assert!(!ended.complains("`cpu` chooses the tick, so set it to 10 fs").err.contains("[run]"));
}
