//! The extension module `flash_pcn._native`.
//!
//! `job` runs the launcher's commands inside Python's process. `running` steps a Python coroutine as
//! a node steps a Rust future, and `payment` is what that coroutine sees. `agent` does both for an
//! agent, and `stepping` lets a script advance a simulation. Doc comments on the
//! classes become their docstrings; their types are in `_native.pyi`.

mod agent;
mod amount;
mod calls;
mod client;
mod coroutine;
mod dispatch;
mod graph;
mod job;
mod oversights;
mod parts;
mod payment;
mod registry;
mod reply;
mod requests;
mod round;
mod running;
mod scheme;
mod search;
mod sent;
mod snapshot;
mod stepping;
mod view;

use pyo3::prelude::*;

/// The Rust side of `flash_pcn`. Import its classes from that package.
#[pymodule]
mod _native {
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        agent::{NodeHandle, PartHandle},
        client::Connection,
        graph::{Edge, Graph},
        job::{Job, run_node},
        payment::Payment,
        reply::Reply,
        round::Round,
        sent::Part,
        stepping::Stepper,
        view::View,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// The CSV cell for a user's text.
    #[pyfunction]
    fn escape(text: &str) -> String {
        flash_topologies::cell::escape(text).into()
    }

    /// The user's text in a CSV cell.
    #[pyfunction]
    fn unescape(cell: &str) -> &str {
        flash_topologies::cell::unescape(cell)
    }
}

/// An exception of a class in `flash_pcn.errors`.
fn error<'py>(py: Python<'py>, class: &str, arguments: impl pyo3::call::PyCallArgs<'py>) -> PyErr {
    let made =
        py.import("flash_pcn.errors").and_then(|errors| errors.call_method1(class, arguments));
    made.map_or_else(|failure| failure, PyErr::from_value)
}
