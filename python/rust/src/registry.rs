//! Offers Python classes by name, beside the built-in schemes and agents.
//!
//! Each class comes as a `Binding` of `flash_pcn/_binding.py`, which makes every node's instance.

use flash_routing::{Parameters, Registry, SettingsError};
use pyo3::{prelude::*, types::PyDict};

use crate::{
    agent::{HopMethods, PythonAgent},
    scheme::PythonScheme,
};

/// The built-in schemes and agents, and one more for each binding.
pub(crate) fn with_classes(bindings: Vec<Bound<'_, PyAny>>) -> PyResult<Registry> {
    let mut registry = flashd::daemon::built_in_schemes();
    for binding in bindings {
        let py = binding.py();
        let name: String = binding.getattr("name")?.extract()?;
        let bad_name = |problem: String| crate::error(py, "InputError", (problem,));
        if binding.getattr("is_agent")?.is_truthy()? {
            registry.check_agent_name(&name).map_err(bad_name)?;
            registry = add_agent(registry, &name, binding)?;
        } else {
            registry.check_name(&name).map_err(bad_name)?;
            registry = add_scheme(registry, &name, binding)?;
        }
    }
    Ok(registry)
}

fn add_scheme(registry: Registry, name: &str, binding: Bound<'_, PyAny>) -> PyResult<Registry> {
    let needs_probes = binding.getattr("needs_probes")?.is_truthy()?;
    let steers = binding.getattr("steers")?.is_truthy()?;
    let binding = binding.unbind();
    let registry = registry.with(name, move |given| {
        let settings = given.settings();
        let instance = instance_for_node(&binding, &settings.scheme, given)?;
        Ok(PythonScheme::new(instance, steers, settings.threshold))
    });
    Ok(if needs_probes { registry.needing_probes() } else { registry })
}

fn add_agent(registry: Registry, name: &str, binding: Bound<'_, PyAny>) -> PyResult<Registry> {
    let methods: HopMethods = binding.extract()?;
    let binding = binding.unbind();
    let label = name.to_owned();
    Ok(registry.with_agent(name, move |given| {
        let instance = instance_for_node(&binding, &label, given)?;
        Ok(PythonAgent::new(instance, methods))
    }))
}

/// Makes a `NodeScheme` or a `NodeAgent` from the parameters that its class takes. An error names
/// it as `label`.
fn instance_for_node(
    binding: &Py<PyAny>,
    label: &str,
    given: &mut Parameters<'_>,
) -> Result<Py<PyAny>, SettingsError> {
    Python::attach(|py| {
        let binding = binding.bind(py);
        let refused = |error: PyErr| SettingsError::parameter(label, error.value(py));
        let keys: Vec<String> =
            binding.getattr("keys").and_then(|keys| keys.extract()).map_err(refused)?;
        let values = PyDict::new(py);
        for key in keys {
            if let Some(value) = given.get_all::<String>(&key)?.pop() {
                values.set_item(key, value).map_err(refused)?;
            }
        }
        Ok(binding.call_method1("for_node", (values,)).map_err(refused)?.unbind())
    })
}
