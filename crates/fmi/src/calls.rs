//! The functions of an FMU, and the states of the standard's state machines in which each may be called.

/// What a call returns. Both versions number these alike.
pub(crate) mod status {
    use std::ffi::c_int;

    pub(crate) const OK: c_int = 0;
    pub(crate) const WARNING: c_int = 1;
    pub(crate) const DISCARD: c_int = 2;
    pub(crate) const ERROR: c_int = 3;
}

/// The state of an instance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// It takes parameters and start values.
    Instantiated,
    /// It takes structural parameters.
    Configuration,
    /// It works out its initial values.
    Initialization,
    /// Time stands still, and discrete values may change.
    Event,
    /// Model Exchange, between events.
    Continuous,
    /// Co-Simulation, between events.
    Step,
    /// FMI 2's state after a step that was not completed. It can only be read, or restored.
    StepFailed,
    /// A call has returned Error. It can only be restored.
    Failed,
    /// A call has returned Fatal. Nothing may be called, not even to free it.
    Lost,
}

/// Declares [`Call`] from a table of its names in FMI 2 and 3, and its modes.
macro_rules! calls {
    ($($call:ident: $two:literal, $three:literal, $modes:pat,)*) => {
        /// A function, other than those that get and set variables.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Call { $($call),* }

        impl Call {
            /// Without their prefix, and empty where a version has none. The order is that of [`Call`].
            pub(crate) const NAMES: &[[&str; 2]] = &[$([$two, $three]),*];

            pub(crate) fn is_legal(self, mode: Mode) -> bool {
                use Mode::{Configuration, Continuous, Event, Failed, Initialization, Instantiated, Step, StepFailed};
                match self { $(Self::$call => matches!(mode, $modes)),* }
            }
        }
    };
}

// Where the versions differ, the table holds the narrower rule.
calls! {
    InstantiateExchange: "Instantiate", "InstantiateModelExchange", Instantiated,
    InstantiateCoSimulation: "Instantiate", "InstantiateCoSimulation", Instantiated,
    SetDebugLogging: "SetDebugLogging", "SetDebugLogging", Instantiated | Continuous | Step,
    CountStates: "", "GetNumberOfContinuousStates", Instantiated,
    CountIndicators: "", "GetNumberOfEventIndicators", Instantiated,
    EnterConfiguration: "", "EnterConfigurationMode", Instantiated,
    ExitConfiguration: "", "ExitConfigurationMode", Configuration,
    SetupExperiment: "SetupExperiment", "", Instantiated,
    EnterInitialization: "EnterInitializationMode", "EnterInitializationMode", Instantiated,
    ExitInitialization: "ExitInitializationMode", "ExitInitializationMode", Initialization,
    EnterEvent: "EnterEventMode", "EnterEventMode", Continuous | Step,
    Update: "NewDiscreteStates", "UpdateDiscreteStates", Event,
    SetClock: "", "SetClock", Event,
    GetInterval: "", "GetIntervalDecimal", Initialization | Event,
    GetShift: "", "GetShiftDecimal", Initialization,
    EnterContinuous: "EnterContinuousTimeMode", "EnterContinuousTimeMode", Event,
    EnterStep: "", "EnterStepMode", Event,
    SetTime: "SetTime", "SetTime", Continuous,
    SetStates: "SetContinuousStates", "SetContinuousStates", Continuous,
    GetStates: "GetContinuousStates", "GetContinuousStates", Event | Continuous,
    GetNominals: "GetNominalsOfContinuousStates", "GetNominalsOfContinuousStates", Event | Continuous,
    GetDerivatives: "GetDerivatives", "GetContinuousStateDerivatives", Event | Continuous,
    GetIndicators: "GetEventIndicators", "GetEventIndicators", Event | Continuous,
    CompleteStep: "CompletedIntegratorStep", "CompletedIntegratorStep", Continuous,
    DoStep: "DoStep", "DoStep", Step,
    GetBooleanStatus: "GetBooleanStatus", "", StepFailed,
    GetRealStatus: "GetRealStatus", "", StepFailed,
    Save: "GetFMUstate", "GetFMUState", Event | Continuous | Step | StepFailed,
    Restore: "SetFMUstate", "SetFMUState", Event | Continuous | Step | StepFailed | Failed,
    FreeSnapshot: "FreeFMUstate", "FreeFMUState", Event | Continuous | Step | StepFailed | Failed,
    Terminate: "Terminate", "Terminate", Event | Continuous | Step | StepFailed,
    Free: "FreeInstance", "FreeInstance",
        Instantiated | Configuration | Initialization | Event | Continuous | Step | StepFailed | Failed,
}
