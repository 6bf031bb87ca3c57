//! Takes an instance of an FMU from its binary into initialization mode.

use std::rc::Rc;

use hybridge_fmi::{Binary, Causality, Error, Instance, Scratch};

use super::spec::Spec;

/// All that it takes to make an instance as the model wants it.
#[derive(Debug)]
pub(super) struct Setup {
    pub(super) spec: Spec,
    pub(super) scratch: Rc<Scratch>,
    pub(super) tolerance: f64,
    /// In the FMU's time.
    pub(super) stop: f64,
}

impl Setup {
    /// The instance, and how many continuous states and event indicators it has.
    pub(super) fn instantiate(&self, binary: Binary) -> Result<(Instance, [usize; 2]), Error> {
        let instance = Instance::new(binary, &self.spec.name, self.spec.stepping().goes_first())?;
        let counts = self.configure(&instance)?;
        Ok((instance, counts))
    }

    /// A second instance, from its own copy of the binary.
    pub(super) fn instantiate_twin(&self, first: &Instance) -> Result<Instance, Error> {
        let spec = &self.spec;
        let binary = Binary::load_as(&spec.name, &spec.fmu, spec.interface, &self.scratch)?;
        let twin = first.twin(binary, spec.stepping().goes_first())?;
        self.configure(&twin)?;
        Ok(twin)
    }

    /// The standard has a time for each kind of variable: structural parameters first, and inputs last.
    fn configure(&self, instance: &Instance) -> Result<[usize; 2], Error> {
        let spec = &self.spec;
        let causality_of = |variable| spec.variable(variable).causality;
        let apply = |is_due: fn(Causality) -> bool| {
            for setting in spec.settings.iter().filter(|setting| is_due(causality_of(setting.variable))) {
                setting.apply(instance)?;
            }
            Ok(())
        };
        let mut counts = [instance.description().state_count(), instance.description().indicator_count()];
        let is_structural = |causality| causality == Causality::StructuralParameter;
        if spec.settings.iter().any(|setting| is_structural(causality_of(setting.variable))) {
            instance.configure(|| apply(is_structural))?;
            if spec.is_exchange() {
                counts = instance.count_states_and_indicators()?;
            }
        }
        let is_parameter =
            |causality| !matches!(causality, Causality::StructuralParameter | Causality::Input);
        instance.begin_initialization_after(self.tolerance, spec.start, self.stop, || apply(is_parameter))?;
        apply(|causality| causality == Causality::Input)?;
        Ok(counts)
    }
}
