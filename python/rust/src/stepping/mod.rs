//! Python's end of a stepped simulation.
//!
//! A running simulation borrows its experiment and cannot leave its thread. So it stays inside the
//! launcher's `sim` command, on the job's thread, where a [`Server`] answers one request at a time.

mod server;

use std::{
    sync::{
        Mutex, MutexGuard, PoisonError,
        mpsc::{self, Receiver, RecvTimeoutError, SyncSender},
    },
    time::Duration,
};

use pyo3::{exceptions::PyRuntimeError, prelude::*};

use self::server::{Answer, Request, Server};
use crate::{calls::CallError, requests};

/// Sends requests to the job that is given it. After each, `wait` and then `take_answer`.
#[pyclass(frozen, module = "flash_pcn._native")]
pub(crate) struct Stepper {
    /// `None` once the simulation has been abandoned.
    requests: Mutex<Option<SyncSender<Request>>>,
    answers: Mutex<Receiver<Answer>>,
    /// `None` once a job has it.
    server: Mutex<Option<Server>>,
    latest: Mutex<Latest>,
}

/// What the server has said.
#[derive(Default)]
struct Latest {
    now: Duration,
    result: Option<Result<String, CallError>>,
    has_ended: bool,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Stepper {
    pub(crate) fn take_server(&self) -> Option<Server> {
        lock(&self.server).take()
    }

    fn send(&self, request: Request) {
        if let Some(requests) = &*lock(&self.requests) {
            // If the server has gone, `wait` finds that out.
            let _ = requests.try_send(request);
        }
    }
}

#[pymethods]
impl Stepper {
    #[new]
    fn new() -> Self {
        let (request_sender, request_receiver) = mpsc::sync_channel(1);
        let (answer_sender, answer_receiver) = mpsc::sync_channel(1);
        Self {
            requests: Mutex::new(Some(request_sender)),
            answers: Mutex::new(answer_receiver),
            server: Mutex::new(Some(Server::new(request_receiver, answer_sender))),
            latest: Mutex::default(),
        }
    }

    /// The virtual time of the last answer, in seconds.
    #[getter]
    fn now(&self) -> f64 {
        lock(&self.latest).now.as_secs_f64()
    }

    /// Whether the job has ended in place of answering.
    #[getter]
    fn has_ended(&self) -> bool {
        lock(&self.latest).has_ended
    }

    /// Asks only for an answer, which comes once the network is built.
    fn ping(&self) {
        self.send(Request::Ping);
    }

    /// Asks to advance. The answer is whether the workload goes on.
    fn run_until(&self, seconds: f64) -> PyResult<()> {
        self.send(Request::RunUntil(requests::duration(seconds)?));
        Ok(())
    }

    /// Asks for the name of every node.
    fn names(&self) {
        self.send(Request::Names);
    }

    /// Asks for the name of the node that has this name, alias or prefix.
    fn find(&self, name: String) {
        self.send(Request::Find(name));
    }

    /// Asks a node for a method of the control API. The parameters are JSON.
    fn call(&self, node: String, method: String, params: String) {
        self.send(Request::Call { node, method, params });
    }

    /// Lets the job finish the simulation and write its results. There is no answer.
    fn finish(&self) {
        self.send(Request::Finish);
    }

    /// Lets the job end with no results, unless it has been told to finish.
    fn abandon(&self) {
        *lock(&self.requests) = None;
    }

    /// Returns whether an answer came, or the job ended, within this time.
    fn wait(&self, py: Python<'_>, seconds: f64) -> PyResult<bool> {
        let timeout = requests::duration(seconds)?;
        let received = py.detach(|| lock(&self.answers).recv_timeout(timeout));
        let mut latest = lock(&self.latest);
        match received {
            Ok(answer) => {
                latest.now = answer.now;
                latest.result = Some(answer.result);
            }
            Err(RecvTimeoutError::Disconnected) => latest.has_ended = true,
            Err(RecvTimeoutError::Timeout) => return Ok(false),
        }
        Ok(true)
    }

    /// Returns the answer that has come as JSON, or raises it.
    fn take_answer(&self, py: Python<'_>) -> PyResult<String> {
        let result = lock(&self.latest).result.take();
        let result = result.ok_or_else(|| PyRuntimeError::new_err("no answer has come"))?;
        result.map_err(|cause| cause.into_exception(py))
    }
}
