//! What stands behind Python's `HopPart`.
//!
//! What cannot change is copied. For the rest, the Rust part is lent to the thread while the
//! agent's `forward` or `resolved` runs, as the node is to its `run`.

use std::{ptr, time::Duration};

use flash_node::ChannelStatus;
use flash_proto::Excuse;
use flash_routing::{HopPart, Verdict};
use pyo3::{
    exceptions::{PyRuntimeError, PyValueError},
    prelude::*,
};
use scoped_tls_hkt::scoped_thread_local;

use crate::{amount::Money, calls::to_json, requests};

/// What a `forward` awaits.
pub(super) enum Wait {
    Sleep(Duration),
    Funds { timeout: Duration },
}

/// What a `forward` has asked for.
#[derive(Default)]
pub(super) struct Asked {
    pub(super) wait: Option<Wait>,
    pub(super) refusal: Option<Verdict>,
}

scoped_thread_local!(
    static mut LENT: for<'a> (&'a PartHandle, &'a HopPart, &'a mut Asked)
);

/// One agent's access to a part that has reached its node. Records are JSON.
#[pyclass(frozen, get_all, module = "flash_pcn._native")]
pub(crate) struct PartHandle {
    number: u64,
    node: String,
    incoming: u64,
    incoming_peer: String,
    outgoing: Option<u64>,
    outgoing_peer: Option<String>,
    amount: Money,
    fee: Money,
    arrived: f64,
}

impl PartHandle {
    pub(super) fn new(part: &HopPart) -> Self {
        Self {
            number: part.number,
            node: part.node.clone(),
            incoming: part.incoming.0,
            incoming_peer: part.incoming_peer.clone(),
            outgoing: part.outgoing.map(|channel| channel.0),
            outgoing_peer: part.outgoing_peer.clone(),
            amount: Money(part.amount),
            fee: Money(part.fee),
            arrived: part.arrived.as_secs_f64(),
        }
    }

    /// Lets `python_code` read `part` through this handle, and put what it wants in `asked`.
    pub(super) fn lend<T>(
        &self,
        part: &HopPart,
        asked: &mut Asked,
        python_code: impl FnOnce() -> T,
    ) -> T {
        LENT.set((self, part, asked), python_code)
    }

    fn with_lent<T>(&self, work: impl FnOnce(&HopPart, &mut Asked) -> T) -> PyResult<T> {
        let is_lent = LENT.is_set() && LENT.with(|(handle, ..)| ptr::eq(handle, self));
        if !is_lent {
            return Err(PyRuntimeError::new_err(
                "only a part's own call of `forward` or `resolved` can do that with it",
            ));
        }
        Ok(LENT.with(|(_, part, asked)| work(part, asked)))
    }

    fn ask_to_wait(&self, wait: Wait) -> PyResult<()> {
        self.check_awaited()?;
        self.with_lent(|_, asked| asked.wait = Some(wait))
    }
}

#[pymethods]
impl PartHandle {
    fn now(&self) -> PyResult<f64> {
        self.with_lent(|part, _| part.now().as_secs_f64())
    }

    fn random(&self) -> PyResult<f64> {
        self.with_lent(|part, _| part.random())
    }

    fn incoming_channel(&self) -> PyResult<String> {
        let account = self.with_lent(|part, _| part.incoming_account())?;
        Ok(to_json(&ChannelStatus::new(&account, self.incoming_peer.clone())))
    }

    fn outgoing_channel(&self) -> PyResult<String> {
        let account = self.with_lent(|part, _| part.outgoing_account())?;
        let side = account.zip(self.outgoing_peer.clone());
        Ok(to_json(&side.map(|(account, peer)| ChannelStatus::new(&account, peer))))
    }

    /// Asks for a sleep, which begins when this handle is yielded.
    fn sleep(&self, seconds: f64) -> PyResult<()> {
        self.ask_to_wait(Wait::Sleep(requests::duration(seconds)?))
    }

    /// Asks for a wait, which begins when this handle is yielded.
    fn wait_for_funds(&self, timeout: f64) -> PyResult<()> {
        self.ask_to_wait(Wait::Funds { timeout: requests::duration(timeout)? })
    }

    /// Has the part refused when `forward` returns.
    fn refuse(&self, cause: &str) -> PyResult<()> {
        let refusal = refusal_with(cause)?;
        self.with_lent(|_, asked| asked.refusal = Some(refusal))
    }

    /// Raises an exception if a wait has been asked for and not awaited.
    fn check_awaited(&self) -> PyResult<()> {
        if self.with_lent(|_, asked| asked.wait.take().is_some())? {
            return Err(PyRuntimeError::new_err(
                "an earlier wait of the part was never awaited, and so never began",
            ));
        }
        Ok(())
    }
}

/// Reads a cause as the result files name it.
fn refusal_with(cause: &str) -> PyResult<Verdict> {
    if cause == "declined" {
        return Ok(Verdict::Refuse);
    }
    if let Some(&excuse) = Excuse::ALL.iter().find(|excuse| excuse.cause().code() == cause) {
        return Ok(Verdict::RefuseAs(excuse));
    }
    let known: Vec<_> = Excuse::ALL.iter().map(|excuse| excuse.cause().code()).collect();
    Err(PyValueError::new_err(format!(
        "a refusal's cause is one of declined, {}, and not {cause:?}",
        known.join(", ")
    )))
}
