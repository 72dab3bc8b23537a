//! The keys that a method declares, and their values in a run.

use std::collections::BTreeMap;

/// The values that a setting can take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SettingKind {
    /// A number above 0, such as a step size. `tune` searches it in equal ratios.
    Positive,
    /// A whole number from 1 on. `tune` leaves it alone.
    Count,
    /// Any finite number. `tune` leaves it alone.
    Real,
}

/// A key of `[method]`. It can be set, swept and tuned like any other.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Setting {
    /// The key.
    pub name: String,
    /// The values that it can take.
    pub kind: SettingKind,
    /// Its value where the scenario gives none.
    pub default: f64,
}

impl Setting {
    /// A key with its kind and default.
    pub fn new(name: &str, kind: SettingKind, default: f64) -> Self {
        let name = name.into();
        Self {
            name,
            kind,
            default,
        }
    }
}

/// The values of a method's settings in one run.
#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    values: BTreeMap<String, f64>,
    dual_start: Vec<f64>,
    dual_radius: f64,
}

impl Settings {
    #[doc(hidden)]
    pub fn new(values: BTreeMap<String, f64>, dual_start: Vec<f64>, dual_radius: f64) -> Self {
        Self {
            values,
            dual_start,
            dual_radius,
        }
    }

    /// A setting's value.
    ///
    /// # Panics
    ///
    /// If the method has not declared it. The run then ends with an error that says so.
    pub fn get(&self, name: &str) -> f64 {
        let value = self.values.get(name).copied();
        value.unwrap_or_else(|| panic!("the method has declared no setting `{name}`"))
    }

    /// `method.dual_start`: a multiplier for each constraint.
    pub fn dual_start(&self) -> Vec<f64> {
        self.dual_start.clone()
    }

    /// The most that the inequalities' multipliers add up to at the saddle point. It is infinite
    /// for a method that ends at the optimum.
    pub fn dual_radius(&self) -> f64 {
        self.dual_radius
    }
}
