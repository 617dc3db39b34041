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
        decimal(py, &self.0.to_string())
    }
}

/// A number is read from its text, so the float 0.1 is exactly a tenth. Digits past the
/// millionths are dropped, so that shares of an amount never add up to more than it.
impl FromPyObject<'_, '_> for Money {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let text = value.str()?;
        let text = text.to_cow()?;
        match text.parse() {
            Ok(nearest) if was_rounded_up(value.py(), &text, nearest)? => {
                Ok(Self(nearest.saturating_sub(Amount::from_micros(1))))
            }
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

/// Whether a value that is a valid [`Money`] is above zero, even if by less than a millionth.
pub(crate) fn is_positive(value: &Bound<'_, PyAny>) -> PyResult<bool> {
    decimal(value.py(), &value.str()?.to_cow()?)?.gt(0)
}

fn decimal<'py>(py: Python<'py>, text: &str) -> PyResult<Bound<'py, PyAny>> {
    static DECIMAL: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    DECIMAL.import(py, "decimal", "Decimal")?.call1((text,))
}

/// Whether `nearest`, which was parsed from `text`, is the larger of the two.
fn was_rounded_up(py: Python<'_>, text: &str, nearest: Amount) -> PyResult<bool> {
    let decimals = text.split_once('.').map_or(0, |(_, fraction)| fraction.len());
    // Most amounts are exact, and need no call into Python.
    if decimals <= 6 && !text.contains(['e', 'E']) {
        return Ok(false);
    }
    Money(nearest).into_pyobject(py)?.gt(decimal(py, text)?)
}

fn is_number_or_text(value: &Bound<'_, PyAny>) -> PyResult<bool> {
    Ok(value.is_instance_of::<PyString>()
        || (value.hasattr("__float__")? && !value.is_instance_of::<PyBool>()))
}
