//! The paths of earlier releases, kept so that programs written against them still work.

pub use flash_sim::{Audit, Chaos, Experiment, Outcome};

/// The earlier path of [`flash_report`].
pub mod results {
    pub use flash_report::{Delays, Engine, Error, Figures, Folder, Summary, publish, write};
}

/// The simulator as it was before [`flash_sim`], which new programs should use.
#[expect(deprecated)]
pub mod sim {
    use std::sync::atomic::AtomicBool;

    use flash_routing::{Router, SettingsError};
    pub use flash_sim::DEFAULT_LATENCY;
    use flash_sim::{Experiment, Outcome};
    use flashd::control::RpcError;

    /// [`flash_sim::Error`], with a refusal in JSON-RPC.
    #[deprecated(note = "use flash_sim::Error")]
    #[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
    #[expect(missing_docs)]
    #[non_exhaustive]
    pub enum Error {
        #[error(transparent)]
        Settings(#[from] SettingsError),
        #[error("{}", flash_sim::Error::Channel(*.0))]
        Channel(usize),
        #[error("{}", flash_sim::Error::Stranger(*.0))]
        Stranger(usize),
        #[error("payment {0} was refused: {1}")]
        Refused(usize, RpcError),
        #[error("{0}")]
        Other(String),
    }

    /// See [`flash_sim::run`].
    #[deprecated(note = "use flash_sim::run")]
    pub fn run(experiment: &Experiment) -> Result<Outcome, Error> {
        Simulation::new(experiment).run()
    }

    /// See [`flash_sim::Simulation`], which has the same methods.
    #[deprecated(note = "use flash_sim::Simulation")]
    #[derive(Debug)]
    #[must_use]
    pub struct Simulation<'a>(flash_sim::Simulation<'a>);

    #[expect(missing_docs)]
    impl<'a> Simulation<'a> {
        pub fn new(experiment: &'a Experiment) -> Self {
            Self(flash_sim::Simulation::new(experiment))
        }

        pub fn scheme(self, build: impl Fn() -> Router + 'a) -> Self {
            Self(self.0.scheme(build))
        }

        pub fn show_progress(self) -> Self {
            Self(self.0.show_progress())
        }

        pub fn stop_on(self, stop: &'a AtomicBool) -> Self {
            Self(self.0.stop_on(stop))
        }

        pub fn run(self) -> Result<Outcome, Error> {
            self.0.run().map_err(|error| match error {
                flash_sim::Error::Settings(cause) => Error::Settings(cause),
                flash_sim::Error::Channel(row) => Error::Channel(row),
                flash_sim::Error::Stranger(index) => Error::Stranger(index),
                flash_sim::Error::Refused(index, cause) => Error::Refused(index, cause.into()),
                other => Error::Other(other.to_string()),
            })
        }
    }
}
