//! Converts errors, results and vectors between Rust and Python.

use pyo3::buffer::PyBuffer;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyByteArray;
use saddlesim::{Error, ErrorKind};
use serde::Serialize;
use serde::de::value::StrDeserializer;
use serde::de::{DeserializeOwned, value};

pyo3::import_exception!(saddlesim._errors, InputError);
pyo3::import_exception!(saddlesim._errors, RunError);

pub(crate) fn raise(error: impl Into<Error>) -> PyErr {
    let error = error.into();
    match error.kind() {
        ErrorKind::Input => InputError::new_err(error.to_string()),
        _ => RunError::new_err(error.to_string()),
    }
}

pub(crate) fn json(value: &impl Serialize) -> PyResult<String> {
    serde_json::to_string(value).map_err(|error| RunError::new_err(error.to_string()))
}

/// Parses an enum variant from its JSON name. `argument` names the Python argument in the error.
pub(crate) fn variant<T: DeserializeOwned>(argument: &str, name: &str) -> PyResult<T> {
    T::deserialize(StrDeserializer::<value::Error>::new(name))
        .map_err(|error| InputError::new_err(error.to_string().replacen("variant", argument, 1)))
}

/// Calls a builder's method with the value, if there is one.
pub(crate) fn set_if_given<B, T>(builder: B, value: Option<T>, set: fn(B, T) -> B) -> B {
    value.into_iter().fold(builder, set)
}

/// Copies the values into a new NumPy array.
pub(crate) fn array<'py>(py: Python<'py>, values: &[f64]) -> PyResult<Bound<'py, PyAny>> {
    static FROM_BUFFER: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let buffer = PyByteArray::new_with(py, size_of_val(values), |bytes| {
        for (bytes, value) in bytes.as_chunks_mut().0.iter_mut().zip(values) {
            *bytes = value.to_ne_bytes();
        }
        Ok(())
    })?;
    FROM_BUFFER
        .import(py, "numpy", "frombuffer")?
        .call1((buffer,))
}

/// The entries of anything that NumPy reads as a number or a vector. `what` is for messages.
pub(crate) fn vector(what: &str, value: &Bound<PyAny>) -> PyResult<Vec<f64>> {
    static AS_ARRAY: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let py = value.py();
    // NumPy would read it as NaN.
    if value.is_none() {
        return Err(PyTypeError::new_err(format!(
            "{what} must be a vector, not None"
        )));
    }
    let array = AS_ARRAY
        .import(py, "numpy", "ascontiguousarray")?
        .call1((value, "d"))?;
    let buffer = PyBuffer::<f64>::get(&array)?;
    if buffer.dimensions() > 1 {
        let shape = buffer.shape();
        let message = format!("{what} must be a vector, but has the shape {shape:?}");
        return Err(PyValueError::new_err(message));
    }
    buffer.to_vec(py)
}

pub(crate) fn sized_vector(what: &str, value: &Bound<PyAny>, size: usize) -> PyResult<Vec<f64>> {
    let entries = vector(what, value)?;
    match entries.len() {
        found if found == size => Ok(entries),
        found => Err(PyValueError::new_err(format!(
            "{what} has {found} entries, but must have {size}"
        ))),
    }
}
