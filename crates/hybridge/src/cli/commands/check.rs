//! `hybridge check`.

use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};

use hybridge_model::{Causality, Outline};
use hybridge_protocol::{Direction, Failure, Port};
use hybridge_run::refused;
use layout::backends::svg::SVGWriter;
use layout::gv::{DotParser, GraphBuilder};

use super::{check_fmu, check_system};
use crate::account::Exit;
use crate::flags::ModelFlags;
use crate::{examples, terminal};

/// Laying out a larger graph takes too long, and nobody could read it.
const DRAWN_LINES: usize = 600;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The model file, an FMU, or a system (.ssp or .ssd)
    #[arg(required_unless_present = "graph")]
    model: Option<PathBuf>,
    /// Draw the wiring: as Graphviz DOT on standard output, or into FILE, as a picture if it ends in .svg
    #[arg(long, value_name = "FILE")]
    graph: Option<Option<PathBuf>>,
    #[command(flatten)]
    flags: ModelFlags,
}

pub(crate) fn run(args: Args) -> Exit {
    let (path, graph) = match (args.model, args.graph) {
        (Some(path), graph) => (path, graph),
        // In `check --graph MODEL`, the flag has taken the model for its value.
        (None, Some(Some(path))) => (path, Some(None)),
        (None, _) => return Err(refused("name a model file to check")),
    };
    if graph.is_none() && path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("fmu")) {
        return check_fmu::run(&path, &args.flags.overrides());
    }
    let outline = examples::open(&path, &args.flags.overrides())?.outline()?;
    match graph {
        Some(None) => return terminal::print(&outline.graph()).map(|()| 0),
        Some(Some(file)) => draw(&outline, &file)?,
        None => {}
    }
    let mut text = describe(&path, &outline);
    if hybridge_ssp::is_system(&path) {
        text += &check_system::describe(&path)?;
    }
    terminal::print(&text).map(|()| 0)
}

fn describe(path: &Path, outline: &Outline) -> String {
    let stop = outline.stop.map(|stop| format!("It runs to {}", outline.resolution.readable(stop)));
    let stop = stop.unwrap_or_else(|| "It leaves the stop time to its peer".to_owned());
    let mut text = format!("{} is valid. {stop}, in ticks of {}.\n", path.display(), outline.resolution);
    if let Some(side) = outline.missing {
        let _ = writeln!(text, "It has no {side} half, so a peer must offer its inputs.");
    }
    let width = outline
        .continuous
        .iter()
        .chain(&outline.discrete)
        .map(|port| port.name.chars().count())
        .max()
        .unwrap_or(0)
        .min(40);
    for (side, ports) in [("Continuous", &outline.continuous), ("Discrete", &outline.discrete)] {
        if !ports.is_empty() {
            let _ = writeln!(text, "\n{side} side:");
        }
        for Port { name, direction, kind, value_type, unit, .. } in ports {
            let direction = if *direction == Direction::Input { "input" } else { "output" };
            let _ = writeln!(
                text,
                "{}",
                format!("  {direction:<6}  {name:<width$}  {kind:<6}  {value_type:<7}  {unit}").trim_end()
            );
        }
    }
    text += if outline.loops.is_empty() {
        "\nNo feedback loop passes through an event or a machine.\n"
    } else {
        "\nFeedback loops:\n"
    };
    for group in outline.loops.chunk_by(|a, b| a.causality == b.causality) {
        let meaning = match group[0].causality {
            Causality::Instantaneous => "no time passes, so a condition must end it",
            Causality::Strict => "deterministic, but may be Zeno",
            _ => "through a sampler or a delay, so it cannot be Zeno",
        };
        let _ = writeln!(text, "  {} ({meaning})", group[0].causality);
        for found in group {
            let _ = writeln!(text, "    {} -> {}", found.path.join(" -> "), found.path[0]);
        }
    }
    text
}

fn draw(outline: &Outline, file: &Path) -> Result<(), Failure> {
    let mut text = outline.graph();
    match file.extension().and_then(|ending| ending.to_str()) {
        Some("dot" | "gv") => {}
        Some("svg") if text.lines().count() <= DRAWN_LINES => text = to_svg(&text)?,
        Some("svg") => {
            return Err(refused(
                "this model is too large to lay out; write a .dot file, and give it to Graphviz",
            ));
        }
        _ => {
            return Err(refused(format!(
                "--graph writes a .svg, .dot or .gv file, and {} is none",
                file.display()
            )));
        }
    }
    fs::write(file, text).map_err(|error| refused(format!("cannot write {}: {error}", file.display())))
}

fn to_svg(dot: &str) -> Result<String, Failure> {
    let mut builder = GraphBuilder::new();
    builder.visit_graph(&DotParser::new(dot).process().map_err(refused)?);
    let (mut graph, mut picture) = (builder.get(), SVGWriter::new());
    if graph.num_nodes() > 0 {
        graph.do_it(false, false, false, &mut picture);
    }
    Ok(picture.finalize())
}
