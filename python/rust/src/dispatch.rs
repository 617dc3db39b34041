//! `Payment.dispatch`: the one method that changes a payment without an `await`.
//!
//! The node owns the Rust payment, so no Python object can hold it. It is lent to the thread
//! instead, for as long as the scheme's coroutine runs. `dispatch` can then call the Rust method of
//! the same name, and Python needs no second account of amounts, fees and balances.

use flash_proto::Ask;
use flash_routing::{self as routing, PARTS_AT_ONCE_MAX};
use pyo3::{
    exceptions::{PyRuntimeError, PyValueError},
    prelude::*,
};
use scoped_tls_hkt::scoped_thread_local;

use crate::{
    oversights,
    sent::{Part, SentParts},
    snapshot::{PaymentKey, SharedPayment},
    view::View,
};

scoped_thread_local!(
    static mut LENT: for<'a> (&'a PaymentKey, &'a mut routing::Payment, &'a mut SentParts)
);

/// Lets `python_code` dispatch parts of this payment.
pub(crate) fn lend<T>(
    shared: &SharedPayment,
    payment: &mut routing::Payment,
    parts: &mut SentParts,
    python_code: impl FnOnce() -> T,
) -> T {
    LENT.set((&shared.key, payment, parts), python_code)
}

/// Dispatches a part of the payment that is lent, and updates what Python sees of it.
pub(crate) fn dispatch(
    py: Python<'_>,
    shared: &SharedPayment,
    sent: routing::Part,
    ask: Ask,
) -> PyResult<Py<Part>> {
    let graph = shared.snapshot()?.view.graph(py);
    let is_lent = LENT.is_set() && LENT.with(|(key, ..)| *key == shared.key);
    if !is_lent {
        return Err(PyRuntimeError::new_err(
            "only a payment's own call of `route` can dispatch its parts",
        ));
    }
    LENT.with(|(_, payment, parts)| {
        if parts.count() >= PARTS_AT_ONCE_MAX {
            let problem = format!("a payment has at most {PARTS_AT_ONCE_MAX} parts at once");
            return Err(PyValueError::new_err(problem));
        }
        let id = payment.dispatch_asking(sent.clone(), ask);
        shared.update(payment, View { inner: payment.view(), graph: graph.clone_ref(py) });
        if let Some(mistake) = oversights::broken_rule(payment) {
            return Err(mistake);
        }
        let part = Py::new(py, Part { id, payment: shared.key, sent, graph })?;
        parts.record_dispatch(part.clone_ref(py));
        Ok(part)
    })
}
