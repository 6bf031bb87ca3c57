//! Reads a model description, other than its variables.

use super::variables::Variables;
use super::xml::{self, Element};
use super::{Abilities, Description, ELEMENT_LIMIT, Experiment, Interface, Version};
use crate::{Error, Result};

impl Description {
    pub(crate) fn parse(bytes: &[u8]) -> Result<Self> {
        let text = xml::decode(bytes)?;
        let document = xml::parse(&text)?;
        let root = Element(document.root_element());
        let version = version(root)?;
        let mut interfaces = interfaces(root, version)?;
        let mut variables = Variables::read(root, version)?;
        let (mut states, mut indicators) = (Vec::new(), Vec::new());
        for (role, unknown) in unknowns(root, version) {
            // Only Model Exchange depends on the model structure, so Co-Simulation survives a fault in that.
            if let Err(fault) = read_unknown(role, unknown, &mut variables, &mut states, &mut indicators) {
                let offered = interfaces.len();
                interfaces.retain(|own| own.interface == Interface::CoSimulation);
                if interfaces.is_empty() {
                    return Err(fault);
                } else if interfaces.len() < offered {
                    tracing::warn!("{fault}, so the FMU can run only as Co-Simulation");
                }
            }
        }
        if version == Version::Two {
            let count: usize = root.number("numberOfEventIndicators")?.unwrap_or(0);
            indicators = vec![None; count.min(ELEMENT_LIMIT + 1)];
        }
        let categories = root.list("LogCategories").filter_map(|category| category.get("name"));
        let mut description = Self {
            version,
            name: root.label("modelName"),
            summary: root.label("description"),
            tool: root.label("generationTool"),
            interfaces,
            experiment: root
                .named("DefaultExperiment")
                .next()
                .map_or(Ok(Experiment::default()), experiment)?,
            variables: variables.finish(&states)?,
            states,
            indicators,
            units: super::units::read(root),
            token: root
                .require(if version == Version::Two { "guid" } else { "instantiationToken" })?
                .to_owned(),
            log_categories: categories.map(str::to_owned).collect(),
        };
        description.resize(&[]).map(|()| description)
    }
}

/// Takes in one entry of the model structure.
fn read_unknown(
    role: &str,
    unknown: Element<'_>,
    variables: &mut Variables<'_>,
    states: &mut Vec<usize>,
    indicators: &mut Vec<Option<usize>>,
) -> Result<()> {
    match role {
        "Outputs" | "Output" => drop(variables.declare_needs(unknown)?),
        "Derivatives" | "ContinuousStateDerivative" => {
            let derivative = variables.declare_needs(unknown)?;
            let state = variables.state_of(derivative)?;
            variables.declare_initial(derivative);
            variables.declare_initial(state);
            states.push(state);
        }
        "EventIndicator" => indicators.push(Some(variables.of(unknown)?)),
        // A faulty entry only keeps its variable from being read early.
        "InitialUnknowns" | "InitialUnknown" => {
            if let Ok(variable) = variables.of(unknown) {
                variables.declare_initial(variable);
            }
        }
        _ => {}
    }
    Ok(())
}

fn version(root: Element<'_>) -> Result<Version> {
    let text = root.require("fmiVersion")?.trim();
    match text.split_once('.').map_or(text, |(major, _)| major) {
        "2" => Ok(Version::Two),
        // The drafts of 3.0 have other functions under the same names.
        "3" if !text.contains("alpha") && !text.contains("beta") => Ok(Version::Three),
        _ => {
            Err(Error(format!("it is of FMI {text}, which is not supported; export it again as FMI 2 or 3")))
        }
    }
}

fn interfaces(root: Element<'_>, version: Version) -> Result<Vec<Abilities>> {
    let tags = [("ModelExchange", Interface::ModelExchange), ("CoSimulation", Interface::CoSimulation)];
    let offered = tags.into_iter().filter_map(|(tag, interface)| Some((root.named(tag).next()?, interface)));
    let all: Vec<_> =
        offered.map(|(element, interface)| abilities(element, interface, version)).collect::<Result<_>>()?;
    if all.is_empty() {
        return Err(Error("it offers neither Model Exchange nor Co-Simulation".to_owned()));
    }
    Ok(all)
}

fn abilities(element: Element<'_>, interface: Interface, version: Version) -> Result<Abilities> {
    let (can_rewind, needs_completed_steps) = match version {
        Version::Two => ("canGetAndSetFMUstate", !element.flag("completedIntegratorStepNotNeeded")?),
        Version::Three => ("canGetAndSetFMUState", element.flag("needsCompletedIntegratorStep")?),
    };
    Ok(Abilities {
        interface,
        can_rewind: element.flag(can_rewind)?,
        needs_completed_steps: needs_completed_steps && interface == Interface::ModelExchange,
        has_variable_step: element.flag("canHandleVariableCommunicationStepSize")?,
        has_event_mode: version == Version::Three && element.flag("hasEventMode")?,
        may_return_early: version == Version::Three && element.flag("mightReturnEarlyFromDoStep")?,
        internal_step: positive(element, "fixedInternalStepSize")?,
        needs_tool: element.flag("needsExecutionTool")?,
        identifier: element.require("modelIdentifier")?.trim().to_owned(),
    })
}

/// Exporters write 0 or INF where they mean that there is none.
fn positive(element: Element<'_>, attribute: &str) -> Result<Option<f64>> {
    Ok(element.number(attribute)?.filter(|&value: &f64| value > 0.0 && value.is_finite()))
}

fn experiment(element: Element<'_>) -> Result<Experiment> {
    let finite = |attribute| Ok(element.number(attribute)?.filter(|value: &f64| value.is_finite()));
    let start = finite("startTime")?.unwrap_or(0.0);
    Ok(Experiment {
        start,
        stop: finite("stopTime")?.filter(|&stop| stop >= start),
        tolerance: positive(element, "tolerance")?,
        step: positive(element, "stepSize")?,
    })
}

/// Each entry of the model structure, with its role. FMI 2 groups them, and FMI 3 does not.
fn unknowns(root: Element<'_>, version: Version) -> Vec<(&str, Element<'_>)> {
    let entries = root.list("ModelStructure");
    match version {
        Version::Two => {
            entries.flat_map(|group| group.children().map(move |own| (group.tag(), own))).collect()
        }
        Version::Three => entries.map(|entry| (entry.tag(), entry)).collect(),
    }
}

#[cfg(test)]
mod tests {
    use crate::{Causality, Description, Kind};

    const TWO: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="m" guid="g" numberOfEventIndicators="2">
  <ModelExchange modelIdentifier="m" canGetAndSetFMUstate="true"/>
  <TypeDefinitions><SimpleType name="Warmth"><Real unit="°C" min="-273"/></SimpleType></TypeDefinitions>
  <ModelVariables>
    <ScalarVariable name="T" valueReference="7" initial="exact"><Real declaredType="Warmth" start="20"/></ScalarVariable>
    <ScalarVariable name="der(T)" valueReference="8"><Real derivative="1"/></ScalarVariable>
    <ScalarVariable name="on" valueReference="7" causality="input" variability="discrete"><Boolean start="true"/></ScalarVariable>
    <ScalarVariable name="y" valueReference="7" causality="output"><Real/></ScalarVariable>
    <ScalarVariable name="z" valueReference="9" causality="output"><Real/></ScalarVariable>
  </ModelVariables>
  <ModelStructure>
    <Outputs><Unknown index="4"/><Unknown index="5"/></Outputs>
    <Derivatives><Unknown index="2" dependencies="1 3"/></Derivatives>
  </ModelStructure>
</fmiModelDescription>"#;

    const THREE: &str = r#"<fmiModelDescription fmiVersion="3.0" modelName="m" instantiationToken="g">
  <CoSimulation modelIdentifier="m" hasEventMode="true"/>
  <ModelVariables>
    <Float32 name="A" valueReference="5" causality="output"><Dimension start="2"/><Dimension valueReference="9"/><Alias name="B"/></Float32>
    <UInt64 name="n" valueReference="9" causality="structuralParameter" variability="fixed" start="3"/>
  </ModelVariables>
  <ModelStructure><Output valueReference="5" dependencies=""/></ModelStructure>
</fmiModelDescription>"#;

    fn fault(text: &str) -> String {
        Description::parse(text.as_bytes()).unwrap_err().to_string()
    }

    #[test]
    fn types_states_and_dependencies_are_resolved() {
        let read = Description::parse(TWO.as_bytes()).unwrap();
        let [state, derivative, input, alias, undeclared] = read.variables.as_slice() else { panic!() };
        assert_eq!((state.unit.as_str(), state.bounds.0, state.is_settable), ("°C", -273.0, true));
        assert_eq!(
            (input.kind, input.causality, input.is_continuous),
            (Kind::Boolean, Causality::Input, false)
        );
        assert_eq!((read.states.as_slice(), read.indicator_count()), ([0].as_slice(), 2));
        assert_eq!((&derivative.needs, &input.needs), (&Some(vec![0, 2]), &Some(vec![2])));
        assert_eq!((&alias.needs, &undeclared.needs), (&Some(vec![]), &None));
    }

    #[test]
    fn arrays_follow_their_structural_parameters() {
        let mut read = Description::parse(THREE.as_bytes()).unwrap();
        assert_eq!((read.variables[0].size(), read.variables[2].element_name(3)), (6, "B[2,1]".to_owned()));
        read.resize(&[(1, 5.0)]).unwrap();
        assert_eq!(read.variables[2].shape, [2, 5]);
        assert!(read.resize(&[(1, 1e18)]).unwrap_err().to_string().contains("limit"));
    }

    #[test]
    fn every_usual_encoding_reads_alike() {
        let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
        let latin: Vec<u8> = TWO.chars().map(|character| character as u8).collect();
        let marked = format!("\u{feff}{}\r\n\0", TWO.replace('\n', "\r\n"));
        for bytes in [utf16(TWO), utf16(&marked), marked.into_bytes(), latin] {
            assert_eq!(Description::parse(&bytes).unwrap().variables[0].unit, "°C");
        }
    }

    #[test]
    fn faults_name_their_line_and_cause() {
        assert!(fault(&TWO.replace("fmiVersion=\"2.0\"", "fmiVersion=\"1.0\"")).contains("FMI 1.0"));
        assert!(fault(&TWO.replace("\"1 3\"", "\"1 6\"")).contains("line 14: there is no variable 6"));
        assert!(fault(&TWO.replace("\"8\"", "\"8,0\"")).contains("line 7: `8,0` is no valid number"));
        assert!(
            fault(&TWO.replace("name=\"z\"", "name=\"y\"")).contains("line 10: two variables are named `y`")
        );
        assert!(fault(&THREE.replace("CoSimulation", "ScheduledExecution")).contains("neither"));
        assert!(fault(&TWO[..400]).contains("not valid XML"));
        assert!(fault(&"<a b='/>'>".repeat(100_000)).contains("nests deeper"));
    }
}
