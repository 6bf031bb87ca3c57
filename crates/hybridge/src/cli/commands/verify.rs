//! `hybridge verify`: checks the queries of an UPPAAL model, or of the built-in models of the interfaces.

use std::error::Error;
use std::fs;
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use hybridge_protocol::Failure;
use hybridge_run::{exit, refused};
use hybridge_verify::{Model, Network, Options, Query, Report, verifyta};

use crate::account::Exit;
use crate::terminal;

macro_rules! built_in {
    ($name:literal, $title:literal) => {
        BuiltIn {
            name: $name,
            title: $title,
            model: include_str!(concat!("../../../verification/", $name, ".xml")),
            queries: include_str!(concat!("../../../verification/", $name, ".q")),
        }
    };
}

const BUILT_IN: [BuiltIn; 2] = [
    built_in!("paper", "the interfaces of the canonical synchronization paper"),
    built_in!("protocol", "the protocol as Hybridge speaks it"),
];

/// A model in `verification/`, with its queries.
struct BuiltIn {
    name: &'static str,
    title: &'static str,
    model: &'static str,
    queries: &'static str,
}

type Checked = Result<Report, Box<dyn Error>>;

#[derive(Debug, clap::Args)]
#[command(after_help = "Exit status: 0 if every query is satisfied, 1 if one is not, \
                        2 if a file is bad or unsupported, or a query has no verdict.")]
pub(crate) struct Args {
    /// The model [default: the built-in models of the interfaces]
    #[arg(value_name = "MODEL.xml")]
    model: Option<PathBuf>,
    /// The queries, one a line [default: those in the model, or else MODEL.q]
    #[arg(value_name = "QUERIES.q")]
    queries: Option<PathBuf>,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
    /// The checker to use [default: builtin, or uppaal with --verifyta]
    #[arg(long, value_enum)]
    engine: Option<Engine>,
    /// UPPAAL's verifyta program [default: the one on the PATH]
    #[arg(long, value_name = "PATH")]
    verifyta: Option<PathBuf>,
    /// Give up on a query after this many states [default: 10000000, or 4 GiB]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    max_states: Option<u64>,
}

impl Args {
    fn uses_uppaal(&self) -> bool {
        self.engine.map_or(self.verifyta.is_some(), |engine| engine == Engine::Uppaal)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Engine {
    /// Hybridge's own checker
    Builtin,
    /// UPPAAL's verifyta, which needs a licence
    Uppaal,
}

pub(crate) fn run(args: &Args) -> Exit {
    let checked = args.model.as_deref().map_or_else(|| check_built_in(args), |path| check_file(args, path));
    let report =
        checked.and_then(|report| conclude(args, report)).map_err(|error| refused(error.to_string()))?;
    let mut errors: Vec<_> = report.errors().collect();
    errors.dedup();
    for error in &errors {
        terminal::complain(error);
    }
    Ok(match (errors.is_empty(), report.all_satisfied()) {
        (true, true) => 0,
        (true, false) => exit::REJECTED,
        (false, _) => exit::REFUSED,
    })
}

fn check_file(args: &Args, path: &Path) -> Checked {
    let model = Model::read(path)?;
    let query_file = args.queries.clone().or_else(|| beside(path).filter(|_| model.queries().is_empty()));
    let queries = query_file.as_ref().map_or_else(|| Ok(model.queries().to_vec()), Query::read_all)?;
    let network = if args.uses_uppaal() { None } else { Some(Network::new(&model)?) };
    if queries.is_empty() {
        let file = query_file.as_deref().unwrap_or(path).display();
        return Err(format!(
            "{file}: there are no queries to check; write some in the model or in a .q file"
        )
        .into());
    }
    match network {
        Some(network) => decide(args, &network, &queries),
        None => ask_uppaal(args, path, query_file.as_deref()),
    }
}

fn check_built_in(args: &Args) -> Checked {
    let mut results = Vec::new();
    for BuiltIn { name, title, model, queries } in BUILT_IN {
        let (model_file, query_file) = (format!("{name}.xml"), format!("{name}.q"));
        if !args.json {
            print(&format!("== {model_file}: {title} ==\n"))?;
        }
        let report = if args.uses_uppaal() {
            let unwritable = |error| format!("cannot write the built-in models for verifyta: {error}");
            let folder = tempfile::tempdir().map_err(unwritable)?;
            let (model_path, query_path) = (folder.path().join(model_file), folder.path().join(query_file));
            fs::write(&model_path, model)
                .and_then(|()| fs::write(&query_path, queries))
                .map_err(unwritable)?;
            ask_uppaal(args, &model_path, Some(&query_path))?
        } else {
            let network = Network::new(&Model::parse(&model_file, model)?)?;
            decide(args, &network, &Query::parse_all(&query_file, queries)?)?
        };
        results.extend(report.results);
    }
    Ok(results.into_iter().collect())
}

fn decide(args: &Args, network: &Network, queries: &[Query]) -> Checked {
    let mut options = Options::default();
    options.max_states = args.max_states;
    show(args, queries.iter().map(|query| network.check(query, options)))
}

fn ask_uppaal(args: &Args, model: &Path, queries: Option<&Path>) -> Checked {
    let program = args.verifyta.as_deref().unwrap_or(Path::new("verifyta"));
    show(args, verifyta(program, model, queries)?.results.into_iter())
}

/// Unless JSON is wanted, each outcome is printed as soon as it is known.
fn show(args: &Args, outcomes: impl Iterator<Item = hybridge_verify::Outcome>) -> Checked {
    let mut shown = Vec::new();
    for mut outcome in outcomes {
        // The built-in models have so many witnesses that these would bury the verdicts.
        if args.model.is_none() && outcome.satisfied == Ok(true) {
            outcome.trace = None;
        }
        if !args.json {
            print(&outcome.to_string())?;
        }
        shown.push(outcome);
    }
    Ok(shown.into_iter().collect())
}

/// UPPAAL keeps the queries of `name.xml` in `name.q`, unless they are embedded.
fn beside(model: &Path) -> Option<PathBuf> {
    Some(model.with_extension("q")).filter(|path| path.is_file())
}

fn conclude(args: &Args, report: Report) -> Checked {
    print(&if args.json { serde_json::to_string_pretty(&report)? } else { report.summary() })?;
    Ok(report)
}

fn print(text: &str) -> Result<(), Failure> {
    terminal::print(&format!("{text}\n"))
}
