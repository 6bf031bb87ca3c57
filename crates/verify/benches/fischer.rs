//! Time and memory to prove mutual exclusion for Fischer's protocol.
//!
//! `cargo bench -p hybridge-verify` runs 8, 9 and 10 processes. Other sizes may follow `--`, smallest first.

use std::error::Error;
use std::time::Instant;

use hybridge_verify::{Model, Network, Options, Query};

const MODEL: &str = include_str!("../tests/models/fischer.xml");
const MUTUAL_EXCLUSION: &str = "A[] (sum (i : pid_t) P(i).Critical) <= 1";

/// The most memory that this process has held so far, where Linux tells.
fn peak_mebibytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes: u64 = status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes.div_ceil(1024))
}

fn main() -> Result<(), Box<dyn Error>> {
    let asked: Vec<u32> = std::env::args().filter_map(|argument| argument.parse().ok()).collect();
    println!("processes    stored  explored  seconds  peak MiB");
    for processes in if asked.is_empty() { vec![8, 9, 10] } else { asked } {
        let start = Instant::now();
        let model = Model::parse("fischer.xml", &MODEL.replace("N = 4", &format!("N = {processes}")))?;
        let outcome = Network::new(&model)?.check(&Query::new(MUTUAL_EXCLUSION), Options::default());
        let seconds = start.elapsed().as_secs_f64();
        if !outcome.satisfied? {
            return Err("mutual exclusion should hold".into());
        }
        let [stored, explored, peak] = [outcome.stored, outcome.explored, peak_mebibytes()]
            .map(|count| count.map_or("?".to_owned(), |count| count.to_string()));
        println!("{processes:>9} {stored:>9} {explored:>9} {seconds:>8.2} {peak:>9}");
    }
    Ok(())
}
