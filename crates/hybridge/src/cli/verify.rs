//! `hybridge verify`: checks the queries of an UPPAAL model.

use std::error::Error;
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use hybridge_protocol::Failure;
use hybridge_verify::{Model, Network, Options, Query, Report, verifyta};

use crate::{Outcome, exit, refused, terminal};

#[derive(Debug, clap::Args)]
#[command(after_help = "Exit status: 0 if every query is satisfied, 1 if one is not, \
                        2 if a file is bad or unsupported, or a query has no verdict.")]
pub(crate) struct Args {
    /// The model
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

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Engine {
    /// Hybridge's own checker
    Builtin,
    /// UPPAAL's verifyta, which needs a licence
    Uppaal,
}

pub(crate) fn run(args: &Args) -> Outcome {
    let report =
        check(args).and_then(|report| conclude(args, report)).map_err(|error| refused(error.to_string()))?;
    let mut errors: Vec<_> = report.errors().collect();
    errors.dedup();
    errors.iter().for_each(|error| terminal::complain(error));
    Ok(match (errors.is_empty(), report.all_satisfied()) {
        (true, true) => 0,
        (true, false) => exit::REJECTED,
        (false, _) => exit::REFUSED,
    })
}

/// Checks every query. Unless JSON is wanted, each outcome is printed as soon as it is known.
fn check(args: &Args) -> Result<Report, Box<dyn Error>> {
    let path = args.model.as_deref().ok_or("name a model to check: hybridge verify MODEL.xml [QUERIES.q]")?;
    let model = Model::read(path)?;
    let query_file = args.queries.clone().or_else(|| beside(path).filter(|_| model.queries().is_empty()));
    let queries = query_file.as_ref().map_or_else(|| Ok(model.queries().to_vec()), Query::read_all)?;
    let uses_uppaal = args.engine.map_or(args.verifyta.is_some(), |engine| engine == Engine::Uppaal);
    let network = if uses_uppaal { None } else { Some(Network::new(&model)?) };
    if queries.is_empty() {
        let file = query_file.as_deref().unwrap_or(path).display();
        return Err(format!(
            "{file}: there are no queries to check; write some in the model or in a .q file"
        )
        .into());
    }
    let show = |outcome: hybridge_verify::Outcome| -> Result<_, Failure> {
        if !args.json {
            print(&outcome.to_string())?;
        }
        Ok(outcome)
    };
    let Some(network) = network else {
        let program = args.verifyta.as_deref().unwrap_or(Path::new("verifyta"));
        return Ok(verifyta(program, path, query_file.as_deref())?
            .results
            .into_iter()
            .map(show)
            .collect::<Result<_, _>>()?);
    };
    let mut options = Options::default();
    options.max_states = args.max_states;
    Ok(queries.iter().map(|query| show(network.check(query, options))).collect::<Result<_, _>>()?)
}

/// UPPAAL keeps the queries of `name.xml` in `name.q`, unless they are embedded.
fn beside(model: &Path) -> Option<PathBuf> {
    Some(model.with_extension("q")).filter(|path| path.is_file())
}

fn conclude(args: &Args, report: Report) -> Result<Report, Box<dyn Error>> {
    print(&if args.json { serde_json::to_string_pretty(&report)? } else { report.summary() })?;
    Ok(report)
}

fn print(text: &str) -> Result<(), Failure> {
    terminal::print(&format!("{text}\n"))
}
