//! Lets an embedding program step the simulation that `sim` has built from its flags.

use std::fmt::Debug;

use flash_sim::{Error, Experiment, RunningSimulation};

/// Takes over a simulation between its start and its finish.
pub trait Stepper: Debug + Send + Sync {
    /// Returns whether to finish the simulation and write its results. Otherwise it is dropped.
    fn drive(
        &self,
        experiment: &Experiment,
        simulation: &mut RunningSimulation<'_>,
    ) -> Result<bool, Error>;
}
