//! Amounts cross into Python as `Decimal`, and come back from any kind of number.

use flash_proto::Amount;
use pyo3::{
    exceptions::{PyTypeError, PyValueError},
    prelude::*,
    sync::PyOnceLock,
    types::{PyBool, PyString, PyType},
};

#[derive(Debug, Clone, Copy)]
pub(crate) struct Money(pub(crate) Amount);

impl<'py> IntoPyObject<'py> for Money {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        static DECIMAL: PyOnceLock<Py<PyType>> = PyOnceLock::new();
        DECIMAL.import(py, "decimal", "Decimal")?.call1((self.0.to_string(),))
    }
}

/// A number is read from its text, so the float 0.1 is exactly a tenth.
impl FromPyObject<'_, '_> for Money {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let text = value.str()?;
        match text.to_cow()?.parse() {
            Ok(amount) => Ok(Self(amount)),
            Err(cause) if is_number_or_text(&value)? => {
                Err(PyValueError::new_err(format!("the amount {}: {cause}", value.repr()?)))
            }
            Err(_) => Err(PyTypeError::new_err(format!(
                "an amount is an int, a Decimal, a float or a str, and not {}",
                value.repr()?
            ))),
        }
    }
}

fn is_number_or_text(value: &Bound<'_, PyAny>) -> PyResult<bool> {
    Ok(value.is_instance_of::<PyString>()
        || (value.hasattr("__float__")? && !value.is_instance_of::<PyBool>()))
}
