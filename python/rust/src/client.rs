//! A blocking control connection that carries JSON.

use std::{path::PathBuf, pin::pin, time::Duration};

use flashd::{
    control::{self, Client, ClientError, Method},
    locate,
};
use pyo3::{exceptions::PyRuntimeError, prelude::*};
use serde::{Serialize, de::DeserializeOwned};
use tokio::{
    runtime::{Builder, Handle, Runtime},
    time::timeout,
};

use crate::{
    calls::{self, CallError},
    error,
};

const SIGNAL_CHECK_EVERY: Duration = Duration::from_millis(100);

/// A connection to one node. After a `ConnectionError` or Ctrl-C, make a new one.
#[pyclass(module = "flash_pcn._native")]
pub(crate) struct Connection {
    client: Client,
    runtime: Runtime,
}

/// Waits without the GIL, and gives up on Ctrl-C.
fn wait<T: Send>(
    py: Python<'_>,
    runtime: &Runtime,
    work: impl Future<Output = T> + Send,
) -> PyResult<T> {
    let mut work = pin!(work);
    loop {
        match py.detach(|| runtime.block_on(async { timeout(SIGNAL_CHECK_EVERY, &mut work).await }))
        {
            Ok(result) => return Ok(result),
            Err(_) => py.check_signals()?,
        }
    }
}

/// On the testbed, Python code runs inside its node's runtime, where blocking on another would panic.
fn check_outside_node() -> PyResult<()> {
    if Handle::try_current().is_ok() {
        return Err(PyRuntimeError::new_err(
            "a scheme or an agent cannot use a Client: it would block its node",
        ));
    }
    Ok(())
}

fn unreachable(problem: impl std::fmt::Display) -> PyErr {
    pyo3::exceptions::PyConnectionError::new_err(format!("{problem:#}"))
}

impl Connection {
    fn call_as<M>(&mut self, py: Python<'_>, params: &str) -> PyResult<String>
    where
        M: Method<Output: Serialize + Send> + DeserializeOwned + Sync,
    {
        let params: M = calls::read(params).map_err(|cause| cause.into_exception(py))?;
        match wait(py, &self.runtime, self.client.call(&params))? {
            Ok(result) => Ok(calls::to_json(&result)),
            Err(ClientError::Refused(refusal)) => Err(CallError::from(refusal).into_exception(py)),
            Err(cause) => Err(unreachable(cause)),
        }
    }
}

#[pymethods]
impl Connection {
    #[new]
    fn new(
        py: Python<'_>,
        dir: PathBuf,
        node: Option<String>,
        control: Option<String>,
    ) -> PyResult<Self> {
        check_outside_node()?;
        let data_dir = locate::data_dir(&dir, node.as_deref())
            .map_err(|cause| error(py, "InputError", (format!("{cause:#}"),)))?;
        let explain = |cause: anyhow::Error| match locate::explain_stopped(&dir, &data_dir) {
            Some(advice) if control.is_none() => unreachable(advice),
            _ => unreachable(cause.context("cannot reach the node")),
        };
        let endpoint = locate::endpoint(&data_dir, control.as_deref()).map_err(explain)?;
        let runtime = Builder::new_current_thread().enable_all().build()?;
        let client = wait(py, &runtime, Client::connect_encrypted(&endpoint))?;
        Ok(Self { client: client.map_err(|cause| explain(cause.into()))?, runtime })
    }

    /// Calls a method of the control API. The parameters and the result are JSON.
    fn call(&mut self, py: Python<'_>, method: &str, params: &str) -> PyResult<String> {
        check_outside_node()?;
        macro_rules! call_one_of {
            ($($params:ident),*) => {
                match method {
                    $(control::$params::NAME => self.call_as::<control::$params>(py, params),)*
                    _ => Err(error(py, "InputError", (format!("there is no method {method:?}"),))),
                }
            };
        }
        call_one_of!(
            PayRequest,
            Rebalance,
            GetPayment,
            GetPayments,
            GetChannels,
            GetInfo,
            WaitReady,
            Open,
            Close,
            SetFee,
            Admit,
            SetOnline,
            Stop
        )
    }
}
